"""The line search on the ℓ₁ merit function φ = f + Σ ρᵢ · violationᵢ, with a second-order correction."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.constants import ARMIJO, EPSILON, F_NOISE, LAST_DIGITS
from solver.linalg.vectors import absolute_dot, dot, max_norm, relative_step
from solver.methods.sqp.functions import Iterate, Trial
from solver.methods.sqp.sides import end_of, update_penalties
from solver.methods.sqp.state import State

GROWTH = 2.0  # of the longest first trial, over a step that it has limited or that has been shortened
LEAST_RADIUS = 1e-3
MOST_TRIALS = 20
LEAST_SHARE, MOST_SHARE = 0.1, 0.5  # of the last trial's length, between which the next is interpolated


class Taken(NamedTuple):
    point: Iterate
    kind: str
    length: float


class MeritSearch:
    """No first trial is longer than `radius` times the variables' sizes, lest it end on a far plateau."""

    def __init__(self, state: State) -> None:
        self.state, self.functions, self.subproblem = state, state.functions, state.subproblem
        self.penalties, self.radius = np.zeros(len(self.functions.curved)), 1.0

    def merit(self, at: Trial | Iterate) -> float:
        return at.f + dot(self.penalties, at.excess)

    def search(self) -> Taken | None:
        functions, point, direction = self.functions, self.state.point, self.state.direction
        if direction is None:
            return None
        update_penalties(self.penalties, direction.y, functions.curved)
        start, d = self.merit(point), direction.d
        slope = min(dot(point.g, d) - direction.share * (start - point.f), 0.0)
        if not 0 < (reach := relative_step(d, point.x, self.state.sizes)) < math.inf:
            return None
        length = min(1.0, self.radius / reach)
        # Near a solution, rounding hides the gain of the whole step.
        noise = F_NOISE * abs(start) + LAST_DIGITS * absolute_dot(point.g, point.x)
        for _ in range(MOST_TRIALS):
            kind, trial = "sqp", functions.evaluate(end_of(functions.region, point.x, d, length))
            ceiling = start + ARMIJO * length * slope + noise * (length == 1)
            if length == 1:
                self.state.meets_edge = trial is None
            value = math.inf if trial is None else self.merit(trial)
            if trial is not None and length == 1 and value > ceiling >= self._f_on_rows(trial):
                kind, trial = "corrected", self._corrected(d, trial)
            if trial is not None and self.merit(trial) <= ceiling and (reached := functions.linearize(trial)):
                if length < 1:
                    self.radius = max(GROWTH * length * reach, LEAST_RADIUS)
                return Taken(reached, kind, length)
            bend = value - start - length * slope
            fall = -slope * length / (2 * bend) if 0 < bend < math.inf else MOST_SHARE
            length *= min(max(fall, LEAST_SHARE), MOST_SHARE)
            if -slope * length <= EPSILON * abs(start):
                break
        return None

    def _f_on_rows(self, trial: Trial) -> float:
        """To first order, f after the trial has been moved back onto the nonlinear rows."""
        functions, curved = self.functions, self.functions.curved
        back = np.minimum(np.maximum(trial.c, functions.bl), functions.bu) - trial.c
        return trial.f + float(self.state.y[curved].dot(back[curved]))

    def _corrected(self, d: Vector, trial: Trial) -> Trial | None:
        point, sizes = self.state.point, self.state.sizes
        step = self.subproblem.corrected(point, d, trial.c)
        if step is None or max_norm((step - d) / sizes) > max_norm(d / sizes):
            return None
        return self.functions.evaluate(end_of(self.functions.region, point.x, step, 1.0))
