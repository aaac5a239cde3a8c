"""Finding the certificates that solver.certificates tests."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from solver.arrays import Vector
from solver.certificates import proves_infeasible, proves_unbounded
from solver.linalg.sparse import Sparse
from solver.objective import QuadraticForm
from solver.polyhedron import Polyhedron
from solver.presolve.model import Model
from solver.presolve.scaling import equilibrate
from solver.problem import Problem
from solver.projection.least_violation import least_violation
from solver.projection.projector import Projector
from solver.watch import Watch

# Entries below these shares of the largest may be rounding, so a certificate is also tried without them.
SPECKS = (1e-14, 1e-12, 1e-9, 0.0)


def _cleanings(v: Vector) -> Iterator[Vector]:
    largest = np.abs(v).max(initial=0.0)
    if 0 < largest < np.inf:
        for share in SPECKS:
            yield np.where(np.abs(v) > share * largest, v / largest, 0.0)


def find_farkas(problem: Problem, watch: Watch) -> tuple[Vector, Vector | None]:
    """The point that violates the linear rows least, and a verified certificate if there is one."""
    bl, bu = problem.bl.copy(), problem.bu.copy()
    if problem.nonlinear is not None:
        bl[problem.nonlinear.rows], bu[problem.nonlinear.rows] = -np.inf, np.inf
    region = equilibrate(Sparse.of(problem.A), np.r_[problem.lo, bl], np.r_[problem.hi, bu], True)
    x, y = least_violation(region, watch)
    candidates = (clean * region.unit[region.n :] for clean in _cleanings(y))
    return x / region.unit[: region.n], next((y for y in candidates if proves_infeasible(problem, y)), None)


def find_ray(problem: Problem, x: Vector, hint: Vector | None, watch: Watch) -> Vector | None:
    """A verified ray of a quadratic model from the feasible x, near `hint` or else along which f is linear."""
    model = Model(problem, presolve=False)
    f, region = model.objective, model.region
    assert isinstance(f, QuadraticForm)
    searches = [(_recession_cone(region, f.H), -f.c)]
    if hint is not None:
        searches.insert(0, (_recession_cone(region, None), model.point_in(hint)))
    for cone, target in searches:
        if (size := np.abs(target).max(initial=0.0)) > 0:
            projector = Projector(cone, watch)
            projector.known_feasible = True
            ray = projector.project(target / size).x
            # Projecting again makes its rounding errors small beside its own length.
            ray = projector.project(ray / max(np.abs(ray).max(), np.finfo(float).tiny)).x
            for clean in _cleanings(ray):
                if proves_unbounded(problem, x, direction := model.point_out(clean)):
                    return direction
    return None


def _recession_cone(region: Polyhedron, H: Sparse | None) -> Polyhedron:
    """The directions that never leave the region, and that H maps to zero."""
    lower, upper = (np.where(np.isfinite(side), 0.0, side) for side in (region.lower, region.upper))
    if H is None or H.entries == 0:
        return Polyhedron(region.A, lower, upper)
    rows = Sparse.of(sp.vstack([region.A.to_scipy(), H.to_scipy()], format="csc"))
    flat = np.zeros(H.rows)
    cone = equilibrate(rows, np.r_[lower, flat], np.r_[upper, flat], False)
    return Polyhedron(cone.A, cone.lower, cone.upper)
