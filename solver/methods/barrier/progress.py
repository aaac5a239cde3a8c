"""The barrier method's best iterate so far, and its test for stalling."""

import math

from solver.checks.residuals import Answer
from solver.constants import NEAR_SIDE
from solver.ingredients.acceptance import Solution
from solver.ingredients.context import Step
from solver.ingredients.progress import WINDOW, Idling, stop_if_diverged
from solver.linalg.vectors import scaled
from solver.methods.barrier.path import Path
from solver.stops import Stalled

LAST_MU = 1e-9  # below this μ, an interior answer is verified if the polish fails
MOST_STUCK = 8  # iterations without a usable step, after which the method has stalled
JAMMED, MOST_SHORT = 1e-2, 10  # a short step, and how many at the start call for restoration


class Progress:
    def __init__(self, path: Path) -> None:
        self.path, self.functions, self.context = path, path.functions, path.functions.context
        self.saddles = self._stuck = self._steps = self._short = 0
        self._best, self._rank, self._last = (path.point.x, path.at.y), (True, math.inf), path.point
        self._idling = Idling()

    def report(self, phase: int, kind: str, length: float) -> Step:
        path, (x, f, *_) = self.path, self.path.point
        violation, f = self.functions.violation(path.point), f / self.functions.weight
        rank = (False, f) if violation <= NEAR_SIDE else (True, violation)
        if rank <= self._rank or (path.mu <= LAST_MU and violation <= self.context.tol):
            self._best, self._rank = (x, scaled(path.at.y, 1 / self.functions.weight)), rank
        last, self._last = self._last, path.point
        stop_if_diverged(self.context.model, last.x, x, path.point.f < last.f, may_be_flat=True)
        if self._idling.is_idle(
            f, max(path.errors.theta, NEAR_SIDE), path.optimality_error / self.functions.weight
        ):
            raise Stalled(f"no progress in {WINDOW} iterations")
        active = path.errors.active
        return Step(
            phase, kind, length, x, f, path.optimality_error, path.error(path.mu), active, self._best_answer
        )

    def is_stuck(self, taken: tuple[str, float] | None) -> bool:
        """Whether rounding leaves nothing to gain for this μ."""
        stuck = self.path.errors.primal <= NEAR_SIDE if taken is None else taken[0] == "tiny"
        self._stuck += stuck
        if self._stuck > MOST_STUCK:
            raise Stalled("no step lowers the barrier function")
        return stuck

    def is_jammed(self, taken: tuple[str, float] | None, least_theta: float) -> bool:
        """Whether the first steps towards the rows have all been cut to almost nothing.

        Newton's step must remove the whole violation, and so may point far out. Restoration's need not.
        """
        self._steps += 1
        self._short += taken is not None and taken[1] < JAMMED and self.path.errors.theta > least_theta
        return self._steps == self._short == MOST_SHORT

    def interior_solution(self) -> Solution | None:
        path = self.path
        if path.mu > LAST_MU:
            return None
        answer = self.functions.answer(path.point.x, path.at.y, interior=True)
        is_convex = self.functions.has_hessian and path.newton.corrected.shift == 0
        return self.context.acceptance.offer(answer, curvature_checked=is_convex)

    def _best_answer(self) -> Answer:
        return self.functions.answer(self._best[0], self._best[1] * self.functions.weight, interior=True)
