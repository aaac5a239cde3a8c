"""Finding the multipliers that prove the linear constraints infeasible."""

import numpy as np

from solver.arrays import Vector
from solver.certificates.cleaning import cleanings
from solver.certificates.data_box import boxes_without
from solver.checks.farkas import proves_infeasible
from solver.clock import Clock
from solver.constants import FAR_SIDE
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron
from solver.model.problem import Problem
from solver.qp.projection.least_violation import least_violation
from solver.scaling.equilibration import equilibrate

HELD = 2e-14  # of a row's terms: a violation that is rounding


def linear_region(problem: Problem) -> Polyhedron:
    """The bounds and the linear rows, equilibrated."""
    bl, bu = problem.bl.copy(), problem.bu.copy()
    if problem.nonlinear is not None:
        bl[problem.nonlinear.rows], bu[problem.nonlinear.rows] = -np.inf, np.inf
    linear = Sparse.zero(problem.n, problem.n)
    return equilibrate(problem.matrix, np.r_[problem.lo, bl], np.r_[problem.hi, bu], linear)


def verified_farkas(problem: Problem, region: Polyhedron, y: Vector) -> Vector | None:
    """The certificate that these multipliers of the `linear_region` give, if they give one."""
    candidates = (clean * region.unit[region.n :] for clean in cleanings(y))
    return next((y for y in candidates if proves_infeasible(problem, y)), None)


def find_farkas(problem: Problem, clock: Clock, near: Vector | None = None) -> tuple[Vector, Vector | None]:
    """The point that violates the linear rows least, and a verified certificate if there is one.

    An infeasibility may be tiny relative to the rows' terms. So the search is repeated with the residuals
    magnified to 1, as in iterative refinement. Given a point `near` to feasible, only that second pass runs.
    """
    region = linear_region(problem)
    unit = region.unit[: region.n]
    if near is None:
        x, y = least_violation(region, clock)
        if (certificate := verified_farkas(problem, region, y)) is not None:
            return x / unit, certificate
    else:
        x = region.clip(near * unit)
    x, certificate = _search_centred(problem, region, x, clock, persist=near is None)
    # Far beyond the data, the rounding of the rows covers a violation that shows at a point of their size.
    for reach in boxes_without(problem, x / unit) if certificate is None else ():
        inside = least_violation(_boxed(region, reach * unit), clock).x
        inside, certificate = _search_centred(problem, region, inside, clock, persist=True)
        if certificate is not None:
            return inside / unit, certificate
    return x / unit, certificate


def _boxed(region: Polyhedron, reach: Vector) -> Polyhedron:
    reach = np.r_[reach, np.full(region.m, np.inf)]
    lower, upper = (np.clip(side, -reach, reach) for side in (region.lower, region.upper))
    return Polyhedron(region.A, lower, upper, region.unit)


def _search_centred(
    problem: Problem, region: Polyhedron, x: Vector, clock: Clock, persist: bool
) -> tuple[Vector, Vector | None]:
    if (closer := _magnified(region, x)) is None:
        return x, None
    step, y = least_violation(closer[0], clock, persist)
    return region.clip(x + closer[1] * step), verified_farkas(problem, region, y)


def _magnified(region: Polyhedron, x: Vector) -> tuple[Polyhedron, float] | None:
    """The region centred at x and divided by x's largest violation, and that violation. None if it is 0."""
    values, rounding = np.r_[x, region.A.dot(x)], np.r_[np.zeros(region.n), HELD * region.A.absolute_dot(x)]
    lower, upper = region.lower - values - rounding, region.upper - values + rounding
    worst = max(lower.max(initial=0.0), -upper.min(initial=0.0))
    if not 0 < worst < np.inf:
        return None
    lower, upper = lower / worst, upper / worst
    lower[lower < -FAR_SIDE], upper[upper > FAR_SIDE] = -np.inf, np.inf
    return Polyhedron(region.A, lower, upper), worst
