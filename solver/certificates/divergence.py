"""Whether an objective that is not quadratic is unbounded below. A large |f| alone does not prove it."""

import math
from contextlib import suppress

import numpy as np

from solver.arrays import INFINITE, Vector
from solver.checks.residuals import check
from solver.clock import Clock
from solver.constants import EPSILON, LONGEST_STEP, NEAR_SIDE, STRIDE
from solver.model.problem import Problem, sense_of
from solver.presolve.working_model import Model, linear_part
from solver.qp.projection.projector import Projector
from solver.stops import EmptyPolyhedron, Stalled

MOST_STEPS = 400  # of the descent, which is enough to reach 1e20 at a geometric rate
GAIN = 1e-3  # a step must gain this share of |f|; at a pole, the rounding of x changes f by as much


def follow_divergence(problem: Problem, x: Vector, tol: float, clock: Clock) -> Vector | None:
    """Descend from x to a feasible point with f ≤ −1e20, where either |x| ≥ 1e20 or f has a pole."""
    if not check(problem, x).residuals.primal <= tol:
        return None
    model, sense = Model(problem, presolve=False), sense_of(problem)
    projector = Projector(linear_part(model.region, model.nonlinear), clock)
    projector.known_feasible = True
    f, length = sense * problem.objective.value(x), 1.0
    with suppress(Stalled, EmptyPolyhedron):
        for _ in range(MOST_STEPS):
            clock.tick()
            pull = np.nan_to_num(sense * problem.objective.gradient(x) * np.abs(x))
            steepest = np.abs(pull).max(initial=0.0)
            if f <= -INFINITE and (np.abs(x).max() >= INFINITE or EPSILON * steepest >= -GAIN * f):
                return x
            if steepest == 0 or length < EPSILON or length * steepest < GAIN * abs(f):
                break
            target = x - length * np.abs(x) * (pull / steepest)
            trial = model.point_out(projector.project(model.point_in(target)).x)
            feasible = check(problem, trial).residuals.primal <= NEAR_SIDE
            value = sense * problem.objective.value(trial) if feasible else math.nan
            if value == -math.inf and f <= -INFINITE:
                return x
            if -math.inf < value < f - GAIN * abs(f):
                x, f, length = trial, value, min(STRIDE * length, LONGEST_STEP)
            else:
                length /= 2
    return None
