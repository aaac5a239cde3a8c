"""Finding a ray along which a quadratic falls without end."""

import copy
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from solver.arrays import Vector
from solver.certificates.cleaning import cleanings
from solver.checks.rays import proves_unbounded
from solver.clock import Clock
from solver.constants import DEPENDENT, HALF_DIGITS
from solver.lazy import sp
from solver.linalg import compensated
from solver.linalg.kkt import KKT
from solver.linalg.sparse import Sparse
from solver.model.objective import QuadraticForm
from solver.model.polyhedron import Polyhedron
from solver.model.problem import Problem
from solver.presolve.working_model import Model
from solver.qp.convex import ConvexSolver, NoSolution
from solver.qp.projection.least_violation import solve_linear
from solver.qp.projection.projector import Projector
from solver.scaling.equilibration import equilibrate
from solver.stops import Stalled


def find_ray(
    problem: Problem, x: Vector, hint: Vector | None, clock: Clock, within: Problem | None = None
) -> Vector | None:
    """A verified ray of a quadratic model from the feasible x: near `hint` or x, or where f is linear.

    It is sought among those of the model `within`, if one is given.
    """
    if np.isfinite(problem.lo).all() and np.isfinite(problem.hi).all():
        return None
    model = Model(within or problem, presolve=False)
    for ray in _descent_directions(model, () if hint is None else (hint, x), clock):
        for clean in cleanings(ray):
            if proves_unbounded(problem, x, direction := model.point_out(clean)):
                return direction
    return None


def find_hidden_ray(problem: Problem, clock: Clock) -> tuple[Vector, Vector] | None:
    """A feasible point and a ray of a convex QP whose costs are far larger than the slope along it.

    That happens where the origin is far away. At the minimizer of f + ½ρ‖x‖² the large costs have cancelled,
    and x is still small enough to be accurate.
    """
    model = Model(problem, presolve=False)
    f, region = model.objective, model.region
    assert isinstance(f, QuadraticForm)
    if f.H.entries == 0 or (np.isfinite(problem.lo).all() and np.isfinite(problem.hi).all()):
        return None
    kkt = KKT(f.H, region.A, clock)
    kkt.set_hessian(f.H, -DEPENDENT, weighted=True)
    if kkt.hessian_is_semidefinite():
        return None
    kkt.set_hessian(f.H, HALF_DIGITS, weighted=True)
    kkt.adopt_metric(np.zeros(region.n))
    try:
        x = model.point_out(ConvexSolver(kkt, HALF_DIGITS * 1e-4, 1.0).cold(region, f.c).x)
    except NoSolution:
        return None
    centred, written = copy.copy(problem), problem.objective
    assert isinstance(written, QuadraticForm)
    centred.objective = QuadraticForm(written.H, compensated.tdot(written.H, x, written.c), 0.0)
    return None if (ray := find_ray(problem, x, None, clock, centred)) is None else (x, ray)


def _descent_directions(model: Model, hints: tuple[Vector, ...], clock: Clock) -> Iterator[Vector]:
    f, region = model.objective, model.region
    assert isinstance(f, QuadraticForm)
    for hint in hints:
        yield from _projected(_recession_cone(region, None), model.point_in(hint), clock)
    if f.c.any():
        cone = _recession_cone(region, f.H)
        reach = np.r_[np.ones(cone.n), np.full(cone.m, np.inf)]
        within_box = Polyhedron(cone.A, np.maximum(cone.lower, -reach), np.minimum(cone.upper, reach))
        yield (ray := solve_linear(within_box, _normalized(f.c), clock).x)
        if f.c.dot(ray) < 0:  # the LP's ray may have components of zero cost, which add rounding error
            yield from _projected(cone, -f.c, clock)


def _projected(cone: Polyhedron, ray: Vector, clock: Clock) -> Iterator[Vector]:
    projector = Projector(cone, clock)
    projector.known_feasible = True
    with suppress(Stalled):
        # Projecting again makes the rounding errors small beside the ray's own length.
        for _ in range(2):
            ray = projector.project(_normalized(ray)).x
        yield ray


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
