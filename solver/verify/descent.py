"""The search for a better point of a smooth model, over all lengths of a direction."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import INFINITE, Vector
from solver.checks.norms import largest_entry
from solver.constants import EPSILON, LAST_DIGITS, MOST_TRIALS, STRIDE
from solver.model.lagrangian import Lagrangian
from solver.model.objective import Summands
from solver.stops import guessing
from solver.verify.centred import EVALUATED, RESOLVED, Centred
from solver.verify.directions import Direction, Directions

SHARE = 0.1  # a gain above SHARE · tol refutes the answer, since a search finds only part of what is left
LEAST_REACH = 1e-2  # of the largest variable: how far one that is near 0 may go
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
    problem, x, J, n, r = centred.problem, centred.x, centred.J, centred.n, np.abs(centred.r)
    value, y = abs(centred.answer.check.objective), np.abs(centred.duals[n:])
    summands = None if centred.quadratic is not None else problem.objective.summands(x)
    if (summands is None and centred.quadratic is None) or centred.has_gap:
        return False
    terms = value if summands is None else np.abs(summands.nonlinear).sum() + y.dot(centred.row_sizes)
    lagrangian, share = Lagrangian(problem, x, centred.answer.y), SHARE * centred.tol
    reach = np.maximum(np.maximum(np.abs(x), centred.way), LEAST_REACH * largest_entry(x)[0])
    if r.dot(reach) > centred.tol * min(terms, value):  # as it always is at a minimum of 0
        rounding = centred.error.of_slopes
        return terms <= centred.tol**2 and bool(
            (r <= rounding + lagrangian.absolute_product(LAST_DIGITS * centred.way)).all()
        )
    of_y = share * y + np.minimum(2 * y, RESOLVED * centred.tol * y.max(initial=0.0))
    allowed = centred.error.of_slopes + J.with_data(np.abs(J.data)).tdot(of_y, share * np.abs(centred.g))
    return bool(
        (r <= allowed).all()
        or (r <= allowed + lagrangian.absolute_product(LAST_DIGITS * np.abs(x) + share * centred.way)).all()
    )


class Search:
    def __init__(self, centred: Centred, directions: Directions) -> None:
        self.centred, self.directions, self.f = centred, directions, centred.problem.objective
        self.value = abs(centred.answer.check.objective)
        self.known = None if centred.quadratic is not None else self.f.summands(centred.x)
        self.terms = self.known or Summands(np.array([centred.answer.check.objective]), np.zeros(0))
        size = 0.0 if centred.quadratic is not None else min(np.abs(self.terms.nonlinear).sum(), self.value)
        self._rounding = EVALUATED * size
        self._curvature = directions.unit**2 * ~directions.is_flat

    def _unresolved(self, d: Vector, resolution: Vector) -> float:
        """The gain to ignore: that of the part of d below `resolution`, plus rounding since the start."""
        centred, step = self.centred, np.minimum(np.abs(d), resolution)
        since_start = EPSILON * (self._curvature * centred.way).dot(centred.way * (d != 0))
        return float(
            step.dot(np.abs(centred.r) + self._curvature * step / 2) + min(since_start, centred.tol**2)
        )

    def along(self, direction: Direction) -> Trial | None:
        """The best trial that refutes the answer, or None. It starts where a gain could exceed rounding."""
        d, slope, bend = direction
        if not 0 < (reach := (np.abs(d) / self.directions.lengths).max(initial=0.0)) < math.inf:
            return None
        d, slope = (-d, -slope) if slope < 0 else (d, slope)  # the model may be singular to rounding
        longest = STRIDE / (np.abs(d) / np.maximum(self.directions.lengths, 1.0)).max()
        least = STRIDE * (
            self._rounding + self._unresolved(np.where(d != 0, np.inf, 0.0), EPSILON * np.abs(self.centred.x))
        )
        shortest = least / slope if slope else max(math.sqrt(least / bend) if bend else 0.0, NEAREST / reach)
        length = min(max(shortest, 1.0) if slope else shortest, longest)
        best, last, has_shrunk, failures = None, 0.0, False, 0
        for _ in range(MOST_TRIALS):
            trial = None
            with guessing():
                trial = self._trial(length * d)
            gain, rounding = (-math.inf, 0.0) if trial is None else (trial.gain, trial.rounding)
            if trial is not None and gain > max(trial.allowed, 0.0 if best is None else best.gain):
                best = trial
            is_too_long = gain < slope * length / STRIDE and slope * length > STRIDE * max(rounding, least)
            if (failures := failures + (trial is None)) > MOST_FAILURES:
                break
            if is_too_long and last == 0 and best is None and length > EPSILON:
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
        centred, n = self.centred, self.centred.n
        self.directions.feasible.clock.tick()
        if not np.abs(d).max() < INFINITE or (found := self.directions.feasible.near(d)) is None:
            return None
        x, change = found
        d, y = x - centred.x, centred.duals[n:]
        gain, rounding, excused = self._fall(x, d)
        rounding_of_rows = 0.0
        if centred.J.rows:
            gain += min(float((y * centred.is_binding[n:]).dot(change)), 0.0)  # less the violation's gain
            moves = centred.J.absolute_dot(d)
            excused += np.abs(y).dot(np.minimum(moves, SHARE * centred.tol * centred.row_sizes))
            rounding_of_rows = np.abs(y).dot(np.minimum(moves, centred.error.of_values[n:]))
        allowed = (
            rounding
            + rounding_of_rows
            + min(excused, SHARE * centred.tol * self.value)
            + self._unresolved(d, centred.resolution)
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
        nonlinear, linear = (old - new for old, new in zip(self.terms, terms, strict=True))
        sizes = np.abs(self.terms.nonlinear)
        changed = sizes.dot(nonlinear != 0) + np.abs(self.terms.linear).dot(linear != 0)
        excused = np.minimum(tol * sizes, np.abs(nonlinear)).sum()
        if self.known is None and (np.abs(d) > math.sqrt(tol) * centred.way).any():
            excused = 0.0
        return centred.sense * (nonlinear.sum() + linear.sum()), EVALUATED * changed, excused
