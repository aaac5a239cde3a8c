"""Finding the multipliers that prove the linear constraints infeasible."""

import numpy as np

from solver.arrays import Vector
from solver.checks.certificates import proves_infeasible
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron
from solver.model.problem import Problem
from solver.presolve.scaling import equilibrate
from solver.projection.least_violation import least_violation
from solver.proofs.cleaning import cleanings
from solver.watch import Watch


def linear_region(problem: Problem) -> Polyhedron:
    """The bounds and the linear rows, equilibrated."""
    bl, bu = problem.bl.copy(), problem.bu.copy()
    if problem.nonlinear is not None:
        bl[problem.nonlinear.rows], bu[problem.nonlinear.rows] = -np.inf, np.inf
    linear = Sparse.zero(problem.n, problem.n)
    return equilibrate(Sparse.of(problem.A), np.r_[problem.lo, bl], np.r_[problem.hi, bu], linear)


def verified_farkas(problem: Problem, region: Polyhedron, y: Vector) -> Vector | None:
    """The certificate that these multipliers of the `linear_region` give, if they give one."""
    candidates = (clean * region.unit[region.n :] for clean in cleanings(y))
    return next((y for y in candidates if proves_infeasible(problem, y)), None)


def find_farkas(problem: Problem, watch: Watch) -> tuple[Vector, Vector | None]:
    """The point that violates the linear rows least, and a verified certificate if there is one."""
    region = linear_region(problem)
    x, y = least_violation(region, watch)
    return x / region.unit[: region.n], verified_farkas(problem, region, y)
