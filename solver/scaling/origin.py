"""The model in d = x − origin. The methods use |x| as a scale, which is wrong if the origin is far away."""

import copy

import numpy as np

from solver.arrays import Vector
from solver.linalg import compensated
from solver.model.objective import NonlinearRows, QuadraticForm
from solver.model.problem import Problem
from solver.scaling.scaled_functions import AffineFunction, AffineObjective

FAR = 1e5  # after a stall, a variable at least this large is recentred at its value


def far_origin(x: Vector) -> Vector | None:
    origin = np.where(np.abs(x) >= FAR, x, 0.0)
    return origin if origin.any() and np.isfinite(origin).all() else None


def centred_at(problem: Problem, origin: Vector) -> Problem:
    centred, f, rows, ones = copy.copy(problem), problem.objective, problem.nonlinear, np.ones(problem.n)
    values, rest = compensated.dot(problem.matrix, origin)
    centred.bl, centred.bu = problem.bl - values - rest, problem.bu - values - rest
    centred.lo, centred.hi, centred.x0 = problem.lo - origin, problem.hi - origin, np.zeros(problem.n)
    if isinstance(f, QuadraticForm):
        value = compensated.quadratic_form(f.H, origin, f.c, f.constant)
        centred.objective = QuadraticForm(f.H, compensated.tdot(f.H, origin, f.c), value)
    else:
        centred.objective = AffineObjective(f, lambda d: uncentred(problem, origin, d), ones, 1.0)
    if rows is not None:
        function = AffineFunction(
            rows.function, lambda d: uncentred(problem, origin, d), ones, np.ones(len(rows.rows))
        )
        centred.nonlinear = NonlinearRows(rows.rows, function)
    return centred


def uncentred(problem: Problem, origin: Vector, d: Vector) -> Vector:
    """origin + d, exactly on each bound that d reaches."""
    lo, hi = problem.lo, problem.hi
    return np.where(d <= lo - origin, lo, np.where(d >= hi - origin, hi, np.clip(origin + d, lo, hi)))
