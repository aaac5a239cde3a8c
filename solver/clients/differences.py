"""Derivatives by finite differences, from points within the bounds only."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Vector

SHARE_OF_TOL = 0.1  # the error that a derivative aims at
RATIO = 4.0  # between successive steps of the extrapolation
MOST_STEPS = 16
LONGEST = 0.1  # the longest step, relative to max(1, |xⱼ|)


class Differences:
    """Second-order differences: central, or one-sided next to a bound or to the edge of the domain.

    Where rounding would spoil them, and everywhere once `careful` is set, they are extrapolated over a
    falling sequence of steps, which takes at least three times the evaluations.
    """

    def __init__(self, lo: Vector, hi: Vector, tol: float) -> None:
        self.lo, self.hi, self.accuracy = lo, hi, SHARE_OF_TOL * tol
        self.careful = False

    def jacobian(self, function: Callable[[Vector], Vector], x: Vector, value: Vector, eps: float) -> Vector:
        """The derivative of a function that has `value` at x, to a relative precision `eps`.

        A fixed variable cannot move, and its column is zero.
        """
        columns = np.zeros((len(x), len(value)))
        if not np.isfinite(value).all():
            return columns.T + np.nan
        rounding = eps * np.abs(value).max(initial=0.0)
        for j in np.flatnonzero(self.lo < self.hi).tolist():
            axis = _Axis(function, x, value, j, self.lo[j], self.hi[j])
            scale = max(1.0, abs(x[j]))
            step = min(np.cbrt(eps) * scale, axis.longest)
            if not self.careful:
                columns[j] = axis.slope(step)
            if self.careful or rounding / step > self._allowed(columns[j]):
                first = min(RATIO**2 * max(step, rounding / self.accuracy), LONGEST * scale, axis.longest)
                columns[j] = self._extrapolate(axis, first, rounding)
        return columns.T

    def audit(self, function: Callable[[Vector], Vector], x: Vector, value: Vector, eps: float) -> Vector:
        """As `jacobian`, by both kinds. If plain differences miss the tolerance, `careful` stays set."""
        plain = self.jacobian(function, x, value, eps)
        if self.careful:
            return plain
        self.careful = True
        better = self.jacobian(function, x, value, eps)
        self.careful = bool(SHARE_OF_TOL * np.abs(better - plain).max(initial=0.0) > self._allowed(better))
        return better

    def _allowed(self, slope: Vector) -> float:
        return self.accuracy * float(np.abs(slope).max(initial=1.0))

    def _extrapolate(self, axis: "_Axis", step: float, rounding: float) -> Vector:
        """Richardson's extrapolation, at the step where successive estimates agree best."""
        coarse = best = estimate = axis.slope(step)
        least_error = np.inf
        for _ in range(MOST_STEPS):
            step /= RATIO
            fine = axis.slope(step)
            if least_error < np.inf and not fine.any():
                break  # too short a step to change the value, and shorter ones would all agree on zero
            estimate, previous = fine + (fine - coarse) / (RATIO**2 - 1), estimate
            error = np.abs(estimate - previous).max(initial=0.0) + rounding / step
            if error < least_error:
                best, least_error = estimate, error
            if least_error <= max(self._allowed(best), RATIO * rounding / step):
                break
            coarse = fine
        return best


class _Axis:
    """The function along one variable."""

    def __init__(
        self, function: Callable[[Vector], Vector], x: Vector, value: Vector, j: int, lo: float, hi: float
    ) -> None:
        self.function, self.x, self.value, self.j, self.lo, self.hi = function, x, value, j, lo, hi
        self.longest = max(x[j] - lo, hi - x[j]) / 2  # the longest step that some formula has room for

    def slope(self, step: float) -> Vector:
        """The slope of the parabola through x and two more points. NaN if no pair has finite values."""
        here = self.x[self.j]
        for near, far in ((step, -step), (step, 2 * step), (-step, -2 * step)):
            if all(self.lo - here <= offset <= self.hi - here for offset in (near, far)):
                (a, rise_a), (b, rise_b) = self._rise(near), self._rise(far)
                if a == 0 or a == b:  # the bounds are a rounding error apart
                    return np.zeros(len(self.value))
                slope = (rise_a * (b / a) - rise_b * (a / b)) / (b - a)
                if np.isfinite(slope).all():
                    return slope
        return np.full(len(self.value), np.nan)

    def _rise(self, offset: float) -> tuple[float, Vector]:
        """The offset as it is after rounding, and the change in the function."""
        moved = self.x.copy()
        moved[self.j] = min(max(moved[self.j] + offset, self.lo), self.hi)
        return moved[self.j] - self.x[self.j], self.function(moved) - self.value
