"""Finding a ray along which a quadratic falls without end."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from solver.arrays import Vector
from solver.checks.certificates import proves_unbounded
from solver.late import sp
from solver.linalg.sparse import Sparse
from solver.model.objective import QuadraticForm
from solver.model.polyhedron import Polyhedron
from solver.model.problem import Problem
from solver.presolve.model import Model
from solver.presolve.scaling import equilibrate
from solver.projection.least_violation import solve_linear
from solver.projection.projector import Projector
from solver.proofs.cleaning import cleanings
from solver.stops import Stalled
from solver.watch import Watch


def find_ray(
    problem: Problem, x: Vector, hint: Vector | None, watch: Watch, within: Problem | None = None
) -> Vector | None:
    """A verified ray of a quadratic model from the feasible x: near `hint` or x, or where f is linear.

    It is sought among those of the model `within`, if one is given.
    """
    if np.isfinite(problem.lo).all() and np.isfinite(problem.hi).all():
        return None
    model = Model(within or problem, presolve=False)
    for ray in _descent_directions(model, () if hint is None else (hint, x), watch):
        for clean in cleanings(ray):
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
