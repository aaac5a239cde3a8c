"""The state that SLEQP carries from one iteration to the next, and the steps that change it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from solver.arrays import Vector
from solver.ingredients.context import Context, Method, Step
from solver.methods.sleqp.curvature import Curvature
from solver.methods.sleqp.eqp_phase import EQP, Proposal
from solver.methods.sleqp.functions import Functions
from solver.methods.sleqp.lp_phase import Vertex
from solver.methods.sleqp.merit import MeritModel
from solver.methods.sleqp.penalty import Penalty
from solver.methods.sleqp.progress import Progress
from solver.methods.sleqp.restoration import newton_onto_rows, restore
from solver.methods.sleqp.trust_region import FAIR, LP_SHRINK, Outcome, TrustRegion
from solver.methods.sleqp.working_set import Multipliers, WorkingSet, WorkingSystem
from solver.stops import LocallyInfeasible, Stalled

MOST_RESTORATIONS = 10
LP_RETRIES = 3  # with a smaller radius, after HiGHS has failed
SQUARE = 0.8  # equations per variable, from which Newton's method on the equations is tried first


class State:
    def __init__(self, context: Context) -> None:
        self.functions = functions = Functions(context)
        self.point = functions.first_point()
        self.progress, self.penalty = Progress(functions, self.point), Penalty(functions, self.point)
        self.system, self.curvature = WorkingSystem(functions), Curvature(functions)
        self.eqp, self.trust = EQP(self.system, self.curvature), TrustRegion(functions.n)
        self._settled: Vertex | None = None  # the last working set, if the next iteration can reuse it
        self._last, self._restorations = (0, "start", 0.0), 0

    def lp_phase(self) -> tuple[Vertex, Multipliers]:
        """The LP step, its working set and their multipliers. A working set that has settled needs no LP."""
        self.system.move_to(self.point)
        if (vertex := self._settled) is not None:
            multipliers = self.system.multipliers(vertex.working, self.penalty.value, vertex.duals)
            if not multipliers.clipped:
                return vertex, multipliers
        vertex = self._steer()
        return vertex, self.system.multipliers(vertex.working, self.penalty.value, vertex.duals)

    def _steer(self) -> Vertex:
        """The LP is always solvable, so a failure of HiGHS is numerical: retry with a smaller radius."""
        for _ in range(LP_RETRIES):
            with suppress(Stalled):
                return self.penalty.steer(self.point, self.trust.lp_radius)
            self.trust.lp_radius *= LP_SHRINK
        return self.penalty.steer(self.point, self.trust.lp_radius)

    def solve_equations(self) -> Iterator[Step]:
        """If the equations nearly determine x, try Newton's method on them first, ignoring f."""
        if np.count_nonzero(self.functions.equalities) >= SQUARE * self.functions.n:
            for point in newton_onto_rows(self.functions, self.system, self.point):
                yield Step(
                    *self._last,
                    self.point.x,
                    self.point.f,
                    self.point.infeasibility,
                    best=self.progress.best_answer,
                )
                self.point, self._last = point, (2, "newton", float(np.linalg.norm(point.x - self.point.x)))

    def report(self, working: WorkingSet, multipliers: Multipliers) -> Step:
        x, f = self.point[:2]
        error = self.progress.measure(self.point, working.held, multipliers.y)
        return Step(
            *self._last,
            x,
            f,
            error,
            multipliers.projected,
            int(np.count_nonzero(working.held)),
            self.progress.best_answer,
        )

    def is_stuck(self) -> bool:
        """Whether restoration is needed. Raises Stalled if the method has stalled at a feasible point."""
        stalled = self.trust.has_collapsed(self.point.x) or self.progress.is_idle
        infeasible = self.point.infeasibility > self.progress.tol
        if stalled and not infeasible:
            raise Stalled("no step lowers the merit function")
        return infeasible and (stalled or self.penalty.is_stuck)

    def restoration_phase(self, method: Method) -> Iterator[Step]:
        """Go to a feasible point: the one that `method` restores, or else the best that has been seen."""
        self._restorations += 1
        if self._restorations > MOST_RESTORATIONS:
            raise Stalled("the iterates keep leaving the feasible set")
        try:
            reached = newton_onto_rows(self.functions, self.system, self.point)
            self.point = reached[-1] if reached else (yield from restore(self.functions, self.point, method))
        except (LocallyInfeasible, Stalled):
            if (feasible := self.progress.best_feasible()) is None:
                raise
            self.point = feasible
        self.penalty.hold_feasible()
        self.progress.restart(self.point)
        self.trust, self._settled, self._last = TrustRegion(self.functions.n), None, (1, "restored", 0.0)

    def merit_model(self, working: WorkingSet, multipliers: Multipliers) -> MeritModel:
        if not working.violated.any():
            self.penalty.follow(multipliers.y)
        largest = self.penalty.value * self.functions.weights[self.functions.n :]  # bounds Φ's multipliers
        self.curvature.move_to(self.point, np.minimum(np.maximum(multipliers.y, -largest), largest))
        return MeritModel(self.functions, self.point, self.penalty.value, self.curvature.product)

    def advance(self, proposal: Proposal, outcome: Outcome, y: Vector) -> None:
        self._last = 1 if proposal.kind == "cauchy" else 2, outcome.kind, proposal.step.length
        self.point, self._settled = outcome.point or self.point, None
        if proposal.whole and outcome.ratio >= FAIR:
            beyond = np.maximum(self.point.below, -self.point.above) > 0
            if not (beyond & (proposal.held == 0) & ~self.functions.hard).any():
                self._settled = Vertex(None, WorkingSet(proposal.held, np.zeros_like(proposal.held)), y)
