"""Finding the certificates that solver.certificates tests."""

from collections.abc import Iterator
from contextlib import suppress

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
from solver.projection.least_violation import least_violation, solve_linear
from solver.projection.projector import Projector
from solver.stops import Stalled
from solver.watch import Watch

# Entries below these shares of the largest may be rounding, so a certificate is also tried without them.
SPECKS = (1e-9, 1e-12, 1e-14, 0.0)


def _cleanings(v: Vector) -> Iterator[Vector]:
    largest = np.abs(v).max(initial=0.0)
    if 0 < largest < np.inf:
        for share in SPECKS:
            yield np.where(np.abs(v) > share * largest, v / largest, 0.0)


def linear_region(problem: Problem) -> Polyhedron:
    """The bounds and the linear rows, equilibrated."""
    bl, bu = problem.bl.copy(), problem.bu.copy()
    if problem.nonlinear is not None:
        bl[problem.nonlinear.rows], bu[problem.nonlinear.rows] = -np.inf, np.inf
    linear = Sparse.zero(problem.n, problem.n)
    return equilibrate(Sparse.of(problem.A), np.r_[problem.lo, bl], np.r_[problem.hi, bu], linear)


def verified_farkas(problem: Problem, region: Polyhedron, y: Vector) -> Vector | None:
    """The certificate that these multipliers of the `linear_region` give, if they give one."""
    candidates = (clean * region.unit[region.n :] for clean in _cleanings(y))
    return next((y for y in candidates if proves_infeasible(problem, y)), None)


def find_farkas(problem: Problem, watch: Watch) -> tuple[Vector, Vector | None]:
    """The point that violates the linear rows least, and a verified certificate if there is one."""
    region = linear_region(problem)
    x, y = least_violation(region, watch)
    return x / region.unit[: region.n], verified_farkas(problem, region, y)


def find_ray(problem: Problem, x: Vector, hint: Vector | None, watch: Watch) -> Vector | None:
    """A verified ray of a quadratic model from the feasible x: near `hint` or x, or where f is linear."""
    if np.isfinite(problem.lo).all() and np.isfinite(problem.hi).all():
        return None
    model = Model(problem, presolve=False)
    for ray in _descent_directions(model, () if hint is None else (hint, x), watch):
        for clean in _cleanings(ray):
            if proves_unbounded(problem, x, direction := model.point_out(clean)):
                return direction
    return None


def _descent_directions(model: Model, hints: tuple[Vector, ...], watch: Watch) -> Iterator[Vector]:
    f, region = model.objective, model.region
    assert isinstance(f, QuadraticForm)
    for hint in hints:
        projector = Projector(_recession_cone(region, None), watch)
        projector.known_feasible = True
        ray = model.point_in(hint)
        with suppress(Stalled):
            # Projecting again makes the rounding errors small beside the ray's own length.
            for _ in range(2):
                ray = projector.project(_normalized(ray)).x
            yield ray
    if f.c.any():
        cone = _recession_cone(region, f.H)
        reach = np.r_[np.ones(cone.n), np.full(cone.m, np.inf)]
        within_box = Polyhedron(cone.A, np.maximum(cone.lower, -reach), np.minimum(cone.upper, reach))
        yield solve_linear(within_box, _normalized(f.c), watch).x


def _normalized(v: Vector) -> Vector:
    return v / max(np.abs(v).max(initial=0.0), np.finfo(float).tiny)


def _recession_cone(region: Polyhedron, H: Sparse | None) -> Polyhedron:
    """The directions that never leave the region, and that H maps to zero."""
    lower, upper = (np.where(np.isfinite(side), 0.0, side) for side in (region.lower, region.upper))
    if H is None or H.entries == 0:
        return Polyhedron(region.A, lower, upper)
    rows = Sparse.of(sp.vstack([region.A.to_scipy(), H.to_scipy()], format="csc"))
    flat = np.zeros(H.rows)
    cone = equilibrate(rows, np.r_[lower, flat], np.r_[upper, flat], None)
    return Polyhedron(cone.A, cone.lower, cone.upper)
