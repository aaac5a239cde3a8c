"""The EQP phase: the quadratic model's minimum with the working set held, within ‖d‖₂ ≤ Δ."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.arrays import Sides
from solver.methods.sleqp.curvature import Curvature
from solver.methods.sleqp.krylov import lsqr, steihaug
from solver.methods.sleqp.merit import Direction, MeritModel
from solver.methods.sleqp.working_set import WorkingSet, WorkingSystem

NORMAL_SHARE = 0.8  # of the radius, which the step onto the working set may use
ROUNDS = 4  # of EQP steps in an iteration


class Proposal(NamedTuple):
    step: Direction
    kind: str
    held: Sides  # the constraints whose linearizations the step follows
    whole: bool = False  # whether it is an EQP step that reaches W and satisfies every other constraint


class EQP:
    def __init__(self, system: WorkingSystem, curvature: Curvature) -> None:
        self.system, self.curvature = system, curvature

    def improve(self, model: MeritModel, working: WorkingSet, cauchy: Direction, radius: float) -> Proposal:
        """The best step found between the Cauchy step and the EQP step.

        The constraints that the EQP step runs past are then held too, and it is taken again.
        """
        best = Proposal(cauchy, "cauchy", working.held)
        kind = "lsqr" if self.curvature.least_squares else "eqp"
        for _ in range(ROUNDS):
            target, reaches = self._step(model, working, radius)
            passed = model.sides_passed(target)
            satisfies_all = not np.count_nonzero(passed)
            if (step := model.search_between(best.step, target)) is not best.step:
                best = Proposal(step, kind, working.held, reaches and step is target and satisfies_all)
            if satisfies_all and not np.count_nonzero(working.violated):
                break
            crossed = (passed != working.violated) & (working.held == 0)
            conflicting = reaches and (passed * working.held).any()  # then holding more cannot help
            if conflicting or not crossed.any():
                break
            if (step := self._projected(model, best.step, target)) is not best.step:
                best = Proposal(step, kind, working.held)
            sides = np.where(working.violated, working.violated, passed)
            working = WorkingSet(working.held + sides * crossed, working.violated * ~crossed)
        return best

    def _step(self, model: MeritModel, working: WorkingSet, radius: float) -> tuple[Direction, bool]:
        """d₀ + p, where d₀ is the shortest step onto W and p keeps W; and whether all of d₀ fits."""
        point, project = model.point, partial(self.system.project, working.held)
        normal = self.system.minimum_norm(working.held, np.where(working.held < 0, point.below, point.above))
        length = math.sqrt(normal.dot(normal))
        if not (fits := length <= NORMAL_SHARE * radius):
            normal, length = NORMAL_SHARE * radius / length * normal, NORMAL_SHARE * radius
        room = math.sqrt(radius * radius - length * length)
        if self.curvature.least_squares is not None and not working.violated.any():
            r, R = self.curvature.least_squares
            return model.direction(normal + lsqr(R, project, r + R.dot(normal), room)), fits
        g = self.system.penalized_gradient(working, model.penalty)[0] + model.product(normal)
        return model.direction(normal + steihaug(model.product, project, g, room)), fits

    @staticmethod
    def _projected(model: MeritModel, best: Direction, target: Direction) -> Direction:
        """If all rows are linear, try the target's projection, which activates many constraints at once."""
        linear, x = model.functions.linear, model.point.x
        if model.functions.rows.nonlinear is not None:
            return best
        found = linear.projector.project_warm(x + target.d, None, linear.region)
        return best if found is None else model.search_between(best, model.direction(found.x - x))
