"""The search for a better point of a smooth model, over all lengths of a direction."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import INFINITE, Vector
from solver.checks.optimality import EPSILON
from solver.model.objective import Summands
from solver.verify.centred import Centred
from solver.verify.directions import Direction, Directions

SHARE = 0.1  # of the tolerance, from which a gain counts, since a search finds only part of what is left
EVALUATED = 8 * EPSILON  # the relative rounding of a term
STRIDE, LEAP = 4.0, 100.0  # between lengths: where f is seen to change, and where it is not
NEAREST = 1e-6  # of the variables' lengths: where a search begins that has no prediction
MOST_TRIALS = 30


class Trial(NamedTuple):
    x: Vector
    gain: float
    rounding: float  # of the gain
    allowed: float  # the gain that is no evidence
    terms: float  # the size of those that change


class Search:
    def __init__(self, centred: Centred, directions: Directions) -> None:
        self.centred, self.directions, self.f = centred, directions, centred.problem.objective
        self.value = abs(centred.answer.check.objective)
        self.known = None if centred.quadratic is not None else self.f.summands(centred.x)
        self.terms = self.known or Summands(np.array([centred.answer.check.objective]), np.zeros(0))
        size = 0.0 if centred.quadratic is not None else min(np.abs(self.terms.nonlinear).sum(), self.value)
        self._rounding = EVALUATED * size
        resolution = centred.resolution
        curvature = directions.unit**2 * ~directions.is_flat
        self._unresolved = resolution * (np.abs(centred.r) + curvature * resolution / 2)

    def along(self, direction: Direction) -> Trial | None:
        """The best point that is evidence. The search begins where a gain could first be seen."""
        d, slope, bend = direction
        if slope < 0 or not 0 < (reach := (np.abs(d) / self.directions.lengths).max(initial=0.0)) < math.inf:
            return None
        longest = STRIDE / (np.abs(d) / np.maximum(self.directions.lengths, 1.0)).max()
        least = STRIDE * (self._rounding + self._unresolved.dot(d != 0))
        shortest = least / slope if slope else max(math.sqrt(least / bend) if bend else 0.0, NEAREST / reach)
        length = min(max(shortest, 1.0) if slope else shortest, longest)
        best, last, has_shrunk = None, 0.0, False
        for _ in range(MOST_TRIALS):
            trial = self._trial(length * d)
            if trial is not None and trial.gain > max(trial.allowed, 0.0 if best is None else best.gain):
                best = trial
            if trial is not None and trial.gain > last + trial.rounding:
                if has_shrunk:
                    break
                last, length = trial.gain, STRIDE * length
            elif last > 0:
                break
            elif (
                trial is not None
                and trial.gain >= -trial.rounding
                and slope * length <= STRIDE * max(trial.rounding, least)
            ):
                if has_shrunk or length >= longest or not (trial.x != self.centred.x).any():
                    break
                length = min(LEAP * length, longest)
            elif slope and length > max(shortest, EPSILON):
                length, has_shrunk = length / STRIDE, True
            else:
                break
        return best

    def _trial(self, d: Vector) -> Trial | None:
        centred, n = self.centred, self.centred.n
        self.directions.feasible.watch.tick()
        if not np.abs(d).max() < INFINITE or (found := self.directions.feasible.near(d)) is None:
            return None
        x, change = found
        d, y = x - centred.x, centred.duals[n:]
        gain, rounding, excused = self._fall(x, d)
        if centred.J.rows:
            gain += min(float((y * centred.is_binding[n:]).dot(change)), 0.0)  # what their violation explains
            moves = centred.J.absolute_dot(d)
            excused += np.abs(y).dot(np.minimum(moves, SHARE * centred.tol * centred.row_sizes))
        allowed = rounding + min(excused, SHARE * centred.tol * self.value) + self._unresolved.dot(d != 0)
        return (
            Trial(x, gain, rounding, allowed, min(rounding / EVALUATED, self.value))
            if math.isfinite(gain)
            else None
        )

    def _fall(self, x: Vector, d: Vector) -> tuple[float, float, float]:
        """How far f falls, the rounding of that, and how much of it the tolerance excuses.

        A nonlinear term excuses `tol` of itself, but no more than it changes, so a heavy one hides nothing.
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
        if (
            self.known is None
            and (np.abs(d) > math.sqrt(tol) * np.maximum(np.abs(centred.x), centred.way)).any()
        ):
            excused = 0.0
        return centred.sense * (nonlinear.sum() + linear.sum()), EVALUATED * changed, excused
