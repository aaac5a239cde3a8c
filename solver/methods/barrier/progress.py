"""The barrier method's best iterate so far, and when it has stopped getting anywhere."""

import math

from solver.arrays import INFINITE
from solver.checks.norms import largest_entry
from solver.checks.residuals import Answer
from solver.ingredients.acceptance import Solution
from solver.ingredients.context import Step
from solver.ingredients.search import DIVERGED
from solver.methods.barrier.path import Path
from solver.stops import Stalled, Unbounded

# The method is idle after this many iterations that lower neither f, nor θ or the error by a tenth.
WINDOW, PROGRESS, NOISE = 100, 0.9, 1e-9
NEARLY_FEASIBLE = 1e-9  # restoration has nothing to restore
LAST_MU = 1e-9  # from which an answer that is not on its face will do
MOST_STUCK = 8


class Progress:
    def __init__(self, path: Path) -> None:
        self.path, self.functions, self.context = path, path.functions, path.functions.context
        self.saddles = self._count = self._stuck = 0
        self._best, self._rank, self._last = (path.point.x, path.at.y), (True, math.inf), path.point
        self._marks = self._least = math.inf, math.inf, math.inf  # f, θ and the error

    def report(self, phase: int, kind: str, length: float) -> Step:
        path, (x, f, *_) = self.path, self.path.point
        violation, f = self.functions.violation(path.point), f / self.functions.weight
        rank = (False, f) if violation <= NEARLY_FEASIBLE else (True, violation)
        if rank <= self._rank or (path.mu <= LAST_MU and violation <= self.context.tol):
            self._best, self._rank = (x, path.at.y / self.functions.weight), rank
        self._test_divergence()
        self._test_progress()
        active = path.errors.active
        return Step(
            phase, kind, length, x, f, path.error(0.0), path.error(path.mu), active, self._best_answer
        )

    def is_stuck(self, taken: tuple[str, float] | None) -> bool:
        """Whether rounding leaves nothing to gain for this μ."""
        stuck = self.path.errors.primal <= NEARLY_FEASIBLE if taken is None else taken[0] == "tiny"
        self._stuck += stuck
        if self._stuck > MOST_STUCK:
            raise Stalled("no step lowers the barrier function")
        return stuck

    def interior_solution(self) -> Solution | None:
        path = self.path
        if path.mu > LAST_MU:
            return None
        answer = self.functions.answer(path.point.x, path.at.y, interior=True)
        return self.context.acceptance.offer(answer, curvature_checked=path.newton.corrected.shift == 0)

    def _best_answer(self) -> Answer:
        return self.functions.answer(self._best[0], self._best[1] * self.functions.weight, interior=True)

    def _test_divergence(self) -> None:
        last, self._last = self._last, self.path.point
        x = self._last.x
        if self.context.model.is_quadratic:
            if x.dot(x) > DIVERGED**2 and self._last.f < last.f:
                raise Unbounded(last.x, x - last.x)
        elif largest_entry(x / self.functions.region.unit[: len(x)])[0] >= INFINITE:
            raise Unbounded(x)

    def _test_progress(self) -> None:
        path, weight, self._count = self.path, self.functions.weight, self._count + 1
        f, theta, error = self._least
        self._least = new_f, new_theta, new_error = (
            min(f, path.point.f / weight),
            min(theta, max(path.errors.theta, NEARLY_FEASIBLE)),
            min(error, path.error(0.0) / weight),
        )
        if self._count % WINDOW == 0:
            f, theta, error = self._marks
            if not (
                new_f < f - NOISE * abs(new_f) or new_theta < PROGRESS * theta or new_error < PROGRESS * error
            ):
                raise Stalled(f"no progress in {WINDOW} iterations")
            self._marks, self._least = self._least, (math.inf, new_theta, new_error)
