"""Accepting a step, the second-order correction, and the two radii (Byrd, Gould, Nocedal and Waltz)."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.constants import CONTRACTION, HUGE, NEAR_SIDE, ROUNDING
from solver.methods.sleqp.eqp_phase import Proposal
from solver.methods.sleqp.functions import Iterate, Trial
from solver.methods.sleqp.merit import Direction, MeritModel
from solver.methods.sleqp.working_set import WorkingSystem

ACCEPTED, FAIR, GOOD = 1e-8, 0.3, 0.9  # ratios of the true decrease of Φ to the model's
FAIR_GROWTH, GOOD_GROWTH = 2.0, 7.0  # Δ becomes at least this times the length of a fair or a good step
FIRST_LP_RADIUS = 0.8  # Δ_LP at the start, where Δ = √n
LP_MARGIN, LP_SHRINK = 1.2, 0.1  # Δ_LP follows the steps with this margin, and falls by at most this factor
CORRECTIONS = 3  # second-order corrections of one step


class Outcome(NamedTuple):
    point: Iterate | None  # None if the step is rejected
    ratio: float
    kind: str


class TrustRegion:
    def __init__(self, n: int) -> None:
        self.radius = math.sqrt(max(n, 1))  # Δ, in the 2-norm
        self.lp_radius = FIRST_LP_RADIUS  # Δ_LP, in the ∞-norm

    def has_collapsed(self, x: Vector) -> bool:
        return not self.radius > ROUNDING * abs(x).max(initial=ROUNDING)

    def update(self, ratio: float, step: Direction, cauchy: Direction, cauchy_share: float) -> None:
        reach, lp_radius = float(abs(step.d).max(initial=0.0)), self.lp_radius
        if ratio < ACCEPTED:
            self.radius = min(self.radius, step.length or self.radius) / 2
            self.lp_radius = min(max(reach / 2, LP_SHRINK * lp_radius), lp_radius)
            return
        growth = GOOD_GROWTH if ratio >= GOOD else FAIR_GROWTH if ratio >= FAIR else 0.0
        self.radius = min(max(self.radius, growth * step.length), HUGE)
        wanted = max(LP_MARGIN * max(reach, abs(cauchy.d).max(initial=0.0)), LP_SHRINK * lp_radius)
        allowed = GOOD_GROWTH * lp_radius if cauchy_share == 1 else lp_radius
        self.lp_radius = max(min(wanted, allowed), NEAR_SIDE * min(self.radius, 1.0))


def try_step(model: MeritModel, system: WorkingSystem, proposal: Proposal) -> Outcome:
    """Evaluate the step, and correct it for the curvature of the rows unless it is good as it is."""
    functions, point, (step, kind, held, _) = model.functions, model.point, proposal
    trial = functions.evaluate(functions.region.move(point.x, point.scale * step.d, 1.0))
    ratio, longest = _ratio(model, step, trial), step.length
    for _trial in range(CORRECTIONS):
        if trial is None or ratio >= GOOD or not np.count_nonzero(held * functions.weights):
            break
        # The correction returns the held rows to the values that the linearization predicted.
        errors = np.where(held < 0, trial.below - point.below, trial.above - point.above) + step.changes
        errors[: functions.n] = 0.0
        correction = system.minimum_norm(held, errors)
        if not 0 < (length := math.sqrt(correction.dot(correction))) <= longest:
            break
        corrected = functions.evaluate(functions.region.move(trial.x, point.scale * correction, 1.0))
        if not (better := _ratio(model, step, corrected)) > ratio:
            break
        trial, ratio, kind, longest = corrected, better, "corrected", CONTRACTION * length
    reached = functions.linearize(trial) if trial is not None and ratio >= ACCEPTED else None
    return Outcome(None, -math.inf, "rejected") if reached is None else Outcome(reached, ratio, kind)


def _ratio(model: MeritModel, step: Direction, trial: Trial | None) -> float:
    """Actual over predicted decrease. Adding the noise to both makes it 1 where they are only rounding."""
    if trial is None or not (step.decrease + model.noise > 0 and step.length > 0):
        return -math.inf
    actual = model.point.f - trial.f + model.penalty * (model.point.v - trial.v)
    return (actual + model.noise) / (step.decrease + model.noise)
