"""When an iterate is worth verifying, and when a solve only crawls. Only the verifier awards `optimal`."""

import math
from collections import deque

import numpy as np

from solver.arrays import Vector
from solver.checks.residuals import Answer
from solver.constants import (
    CONTRACTION,
    EPSILON,
    LAST_DIGITS,
    NEWTON_ACCURACY,
    QUADRATIC,
    SOLVE_ROUNDING,
    START_SHARE,
)
from solver.ingredients.acceptance import Solution
from solver.ingredients.context import Context
from solver.linalg.vectors import max_norm, minus, relative_step, scaled, secant_sizes

SETTLED = 1e-2  # times tol: the estimated remaining decrease of f at which an iterate is verified
SETTLING_ITERATIONS = 3  # over which f must have settled, in a method that converges fast
SHORTEST_WINDOW, WINDOW_SHARE = 6, 0.1  # the window is 6 iterations plus this share of those so far
MOST_STILL = 10  # steps in a row that move no variable beyond rounding
# If gradients are FAINT times smaller in the user's units than in the working ones, the residuals' floor of 1
# makes them pass too early. The method then aims at AIM · tol, to be as accurate as in ordinary units.
FAINT, AIM = 2.0**6, 1e-3
SLOW = 32  # with f near 0, Newton's iterate is verified anyway at iteration 32, 64, 128, …


class Termination:
    """f has settled once it has hardly changed over a window, of at most `window` iterations."""

    def __init__(self, context: Context, window: int = SETTLING_ITERATIONS) -> None:
        self.context, self.tol = context, context.tol
        self._values: deque[float] = deque(maxlen=window + 1)
        region = context.model.region
        self._least = scaled(np.abs(region.clip(context.model.point_in(context.problem.x0))), START_SHARE)
        faint = context.model.unit_of_f > FAINT * region.unit[: region.n].min(initial=math.inf)
        self._aim = AIM * self.tol if faint else math.inf
        self._count = self._still = self._retry_at = self._patience = 0
        self._retry_below = self._error = self._last_error = math.inf

    def note(self, x: Vector, f: float, g: Vector, error: float, dual: float, open_gain: float) -> None:
        """Record an iterate, with E(x), the dual residual and `open_gain` = Σ|rⱼ| · size of xⱼ."""
        self._last = self._point if self._count else (x, g)
        self._point: tuple[Vector, Vector] = x, g
        self._last_error, self._error, self._dual, self._open_gain = self._error, error, dual, open_gain
        self._values.append(f)
        self._count += 1

    def crawls(self) -> bool:
        """Whether the last steps have left x where it was, to rounding."""
        x, values = self._point[0], self._values
        still = len(values) > 1 and abs(values[-1] - values[-2]) <= NEWTON_ACCURACY * max(
            abs(values[-1]), 1.0
        )
        still = still and relative_step(minus(x, self._last[0]), x, self._least) <= SOLVE_ROUNDING
        self._still = self._still + 1 if still and self._error > CONTRACTION * self._last_error else 0
        return self._still >= MOST_STILL

    def is_due(self, by_newton: bool = False) -> bool:
        """Whether to verify now. With `by_newton`, the Newton decrement replaces waiting for f to settle."""
        small, allowed = self._dual <= self.tol, self.tol * abs(self._values[-1])
        if small and self._aim < math.inf:
            small = self._error <= self._aim * max_norm(self._point[1], 1.0)
        if not (small or (self._error > CONTRACTION * self._last_error and self._has_stopped())):
            return False
        if self._error >= self._retry_below and self._count < self._retry_at:
            return False
        (x, g), (last_x, last_g) = self._point, self._last
        step, change, steepness, size = secant_sizes(x, last_x, g, last_g, self._least)
        bend = change / (step or math.inf)
        terms = steepness + bend * size
        if by_newton and self._count > 1 and LAST_DIGITS * terms < self._error < QUADRATIC * self._last_error:
            # One more step costs less than the verifier's search.
            return (
                small and self._open_gain <= SETTLED * allowed and self._error <= SETTLED * self.tol * terms
            )
        is_near_0 = abs(self._values[-1]) <= self.tol
        is_slow = by_newton and is_near_0 and self._count >= SLOW and self._count.bit_count() == 1
        if small and (self._open_gain <= (SETTLED**2 if by_newton else 1.0) * allowed or is_slow):
            return True
        if not small:
            return self._error <= NEWTON_ACCURACY * terms or step == 0
        if by_newton and not is_near_0 and self._changes_by(LAST_DIGITS * abs(self._values[-1])):
            return False  # continue Newton's method until f changes only by rounding
        gain = min(self.fall(), self._error**2 / bend) if by_newton and bend > 0 else self.fall()
        return gain <= SETTLED * allowed + EPSILON * terms * size or self._error <= EPSILON * terms

    def _changes_by(self, amount: float) -> bool:
        return len(self._values) > 1 and abs(self._values[-1] - self._values[-2]) > amount

    def _has_stopped(self) -> bool:
        return self._count > 1 and not self._changes_by(SETTLED * self.tol * max(abs(self._values[-1]), 1.0))

    def fall(self) -> float:
        """How much f has changed over the window."""
        values = self._values
        window = min(SHORTEST_WINDOW + int(WINDOW_SHARE * self._count), (values.maxlen or 0) - 1)
        if len(values) <= window:
            return math.inf
        return max(abs(values[-1 - window] - values[-1]), abs(values[-1 - window // 2] - values[-1]))

    def offer(self, answer: Answer, curvature_checked: bool = False) -> Solution | None:
        """Verify the answer. Each rejection lengthens the wait before the next attempt."""
        if solution := self.context.acceptance.offer(answer, curvature_checked):
            return solution
        self._patience += 1 + self._patience // 2
        self._retry_below, self._retry_at = (
            CONTRACTION**self._patience * self._error,
            self._count + self._patience,
        )
        return None
