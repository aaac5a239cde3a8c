"""The search for a better point of a smooth model, over all lengths of a direction."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import INFINITE, Vector
from solver.constants import EPSILON, LAST_DIGITS, MOST_TRIALS, STRIDE
from solver.linalg.vectors import absolute_dot, all_within, max_norm, minus, over, scaled, sum_norm
from solver.model.lagrangian import Lagrangian
from solver.model.objective import Summands
from solver.stops import guessing
from solver.verify.allowances import (
    allowed_slopes,
    fall_of_terms,
    first_order_gain,
    gain_of_rows,
    unresolved_gain,
)
from solver.verify.centred import Centred
from solver.verify.directions import Direction, Directions
from solver.verify.thresholds import EVALUATED, SHARE

LEAP = 100.0  # the factor between trial lengths while f does not change measurably
NEAREST = 1e-6  # the first trial step, relative to the variables' lengths, if no gain is predicted
MOST_FAILURES = 3  # trials that have no feasible point, or no value


class Trial(NamedTuple):
    x: Vector
    gain: float
    rounding: float  # of the gain
    allowed: float  # the largest gain that does not refute the answer
    terms: float  # the size of the terms of f that change


def has_settled(centred: Centred) -> bool:
    """Whether the residual is so small that no search is needed, as Newton's steps leave it.

    Each entry must be at rounding level, or else a small share of its own terms, provided that the gain
    would be small even if each variable moved by its whole size.
    """
    problem, x, r, tol = centred.problem, centred.x, centred.r, centred.tol
    summands = None if centred.quadratic is not None else problem.objective.summands(x)
    if (summands is None and centred.quadratic is None) or centred.has_gap:
        return False
    terms = value = abs(centred.answer.check.objective)
    if summands is not None:
        terms = sum_norm(summands.nonlinear) + absolute_dot(centred.duals[centred.n :], centred.row_sizes)
    if first_order_gain(centred) <= tol * min(terms, value):
        allowed = allowed_slopes(centred)
        if all_within(r, allowed):
            return True
        step = LAST_DIGITS * np.abs(x) + SHARE * tol * centred.way
    elif terms <= tol**2:  # a minimum of 0, beside which any gain is large
        allowed, step = centred.error.of_slopes, LAST_DIGITS * centred.way
    else:
        return False
    return all_within(r, allowed + Lagrangian(problem, x, centred.answer.y).absolute_product(step))


class Search:
    def __init__(self, centred: Centred, directions: Directions) -> None:
        self.centred, self.directions, self.f = centred, directions, centred.problem.objective
        self.value = abs(centred.answer.check.objective)
        self.known = None if centred.quadratic is not None else self.f.summands(centred.x)
        self.terms = self.known or Summands(np.array([centred.answer.check.objective]), np.zeros(0))
        size = 0.0 if centred.quadratic is not None else min(sum_norm(self.terms.nonlinear), self.value)
        self._rounding = EVALUATED * size
        self._curvature = directions.unit**2 * ~directions.is_flat

    def along(self, direction: Direction) -> Trial | None:
        """The best trial that refutes the answer, or None. It starts where a gain could exceed rounding."""
        d, slope, bend = direction
        if not 0 < (reach := max_norm(over(d, self.directions.lengths))) < math.inf:
            return None
        d, slope = (-d, -slope) if slope < 0 else (d, slope)  # the model may be singular to rounding
        longest = 1 / max_norm(over(d, self.directions.longest))
        endless, last_digits = np.where(d != 0, np.inf, 0.0), scaled(np.abs(self.centred.x), EPSILON)
        least = STRIDE * (
            self._rounding + unresolved_gain(self.centred, self._curvature, endless, last_digits)
        )
        shortest = least / slope if slope else max(math.sqrt(least / bend) if bend else 0.0, NEAREST / reach)
        length = min(max(shortest, 1.0) if slope else shortest, longest)
        best, last, has_shrunk, failures = None, 0.0, False, 0
        for _ in range(MOST_TRIALS):
            trial = None
            with guessing():
                trial = self._trial(scaled(d, length))
            gain, rounding = (-math.inf, 0.0) if trial is None else (trial.gain, trial.rounding)
            if trial is not None and gain > max(trial.allowed, 0.0 if best is None else best.gain):
                best = trial
            is_too_long = gain < slope * length / STRIDE and slope * length > max(STRIDE * rounding, least)
            if (failures := failures + (trial is None)) > MOST_FAILURES:
                break
            if is_too_long and last == 0 and best is None and length * max(reach, 1.0) > EPSILON:
                length, has_shrunk = length / (LEAP if trial is None else STRIDE), True
            elif has_shrunk or gain < last - rounding:
                break
            elif gain > last + rounding:
                last, length = gain, STRIDE * length
            elif last == 0 and length < longest:
                length = min(LEAP * length, longest)
            else:
                break
        return best

    def _trial(self, d: Vector) -> Trial | None:
        centred = self.centred
        self.directions.feasible.clock.tick()
        if not max_norm(d) < INFINITE or (found := self.directions.feasible.near(d)) is None:
            return None
        x, change = found
        gain, rounding, excused = self._fall(x, d := minus(x, centred.x))
        of_violation, rounding_of_rows, excused_of_rows = gain_of_rows(centred, d, change)
        gain -= max(of_violation, 0.0)
        allowed = (
            rounding
            + rounding_of_rows
            + min(excused + excused_of_rows, SHARE * centred.tol * self.value)
            + unresolved_gain(centred, self._curvature, d, centred.resolution)
        )
        return (
            Trial(x, gain, rounding, allowed, min(rounding / EVALUATED, self.value))
            if math.isfinite(gain)
            else None
        )

    def _fall(self, x: Vector, d: Vector) -> tuple[float, float, float]:
        """The decrease of f, its rounding error, and the part of it that is within the tolerance.

        Each nonlinear term allows min(tol · |term|, its change), so a large constant term hides no gain.
        """
        centred, tol = self.centred, SHARE * self.centred.tol
        if centred.quadratic is not None:
            H, size = centred.quadratic.H, np.abs(d)
            fall = -centred.g.dot(d) - centred.sense * d.dot(H.tdot(d)) / 2
            return fall, size.dot(centred.error.of_slopes + EVALUATED * H.absolute_dot(d)), 0.0
        terms = self.f.summands(x) or Summands(np.array([self.f.value(x)]), np.zeros(0))
        fall, changed, excused = fall_of_terms(self.terms.nonlinear, terms.nonlinear, tol)
        linear_fall, linear_changed, _ = fall_of_terms(self.terms.linear, terms.linear, 0.0)
        if self.known is None and not all_within(d, scaled(centred.way, math.sqrt(tol))):
            excused = 0.0
        return centred.sense * (fall + linear_fall), EVALUATED * (changed + linear_changed), excused
