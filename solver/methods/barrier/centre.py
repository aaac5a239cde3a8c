"""A start that satisfies the linear rows, strictly inside every side that is not an implicit equality."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.constants import FEASIBLE, TO_BOUNDARY
from solver.linalg.face import NullSpace
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import along, count_active, joined, minus, scaled, sizes_of
from solver.methods.barrier.iterate import Iterate
from solver.methods.barrier.measures import slack_gap
from solver.methods.barrier.newton import Newton
from solver.methods.barrier.sides import Sides, to_boundary
from solver.methods.barrier.system import PrimalDual
from solver.model.polyhedron import Polyhedron
from solver.qp.projection.projector import Projector
from solver.stops import Stalled

MU = 0.1  # the barrier parameter, over the margin
MOST_STEPS, MOST_SHORT_STEPS, SHORT = 80, 3, 0.2  # SHORT is the length below which a step counts as short
UNSET = 1e2  # times the typical start: the scale of a variable that starts at 0, so that it moves first
CENTRED = 1e-2  # the least t·z over μ
# A side is an implicit equality ("forced") if its distance falls below FORCED of its first value while the
# rows' relative residual is below PRESSED, or below JAMMED and not decreasing.
FORCED, PRESSED, JAMMED = 1e-4, 1e-9, 1e-7


class Centre(NamedTuple):
    x: Vector
    region: Polyhedron  # in which each forced side is an equality
    # Multipliers (z, y) of the forced sides with z + Aᵀy = 0, so any multiple may be added to the duals.
    balances: list[Vector]


def centre(projector: Projector, start: Vector, margin: float, unit: float) -> Centre:
    """Near the start, and about `margin` from the sides."""
    found = None
    with suppress(Stalled):
        found = _approach(projector, start, margin, unit, MOST_SHORT_STEPS)
    if found is None:  # too far for Newton's steps, or the polyhedron is empty
        found = _approach(projector, projector.project(start).x, margin, unit, MOST_STEPS)
    if found is None:
        raise Stalled("found no point inside the linear rows")
    projector.known_feasible = True
    return found


def _approach(
    projector: Projector, start: Vector, margin: float, unit: float, patience: int
) -> Centre | None:
    """Proximal Newton steps on Σ (t / rest − log t), from outside the rows, until they hold."""
    region, n, A = projector.region, projector.region.n, projector.region.A
    sides, balances = Sides(region.lower, region.upper, n), list[Vector]()
    x = sides.pushed_inside(joined(start, np.zeros(region.m)), margin, unit)[:n]
    v = sides.pushed_inside(joined(x, A.dot(x)), margin, unit)
    if (residual := slack_gap(region, v)) <= FEASIBLE:
        return Centre(x, region, balances)
    H, mu, first = Sparse.zero(n, n), MU * margin, sides.distances(v)
    typical = max(unit, float(np.sqrt(np.abs(x)).sum() / n) ** 2) if n else unit
    rest = np.where(first > 2 * margin * typical, first, typical)  # the distance that each side is drawn to
    sides.damping[:] = 1 / rest
    sizes = np.where(start != 0, np.maximum(np.abs(x), unit), UNSET * typical)
    system, linear = PrimalDual(projector.system(H), H, A), np.zeros(region.m, bool)
    newton, at = (
        Newton(sides, system, linear, region.unit[n:]),
        Iterate(v, first, mu / first, np.zeros(region.m)),
    )
    for _ in range(MOST_STEPS):
        projector.clock.tick()
        metric = joined(scaled(sizes_of(at.v[:n], sizes) ** -2, mu), np.zeros(region.m))
        r = minus(A.dot(at.v[:n]), at.v[n:])
        step = newton.onto_rows(newton.step(at, -A.tdot(at.y), H, A, r, mu, metric), r)
        primal, dual = to_boundary(at.t, step.t, TO_BOUNDARY), to_boundary(at.z, step.z, TO_BOUNDARY)
        at = Iterate(*sides.moved(at, step, primal), along(at.z, step.z, dual), along(at.y, step.y, dual))
        if (patience := patience - (primal < SHORT)) < 0:
            return None
        last, residual, forced = residual, slack_gap(region, at.v), at.t < scaled(first, FORCED)
        if (
            residual <= (JAMMED if residual > TO_BOUNDARY * last else PRESSED)
            and primal < 1
            and count_active(forced)
        ):
            region, balance = _restricted(projector, region, sides, at, forced)
            balances.append(balance)
            kept = (region.lower < region.upper)[sides.k]
            sides, first, t = Sides(region.lower, region.upper, n), first[kept], at.t[kept]
            sides.damping[:] = 1 / (rest := rest[kept])
            v = np.minimum(np.maximum(at.v, region.lower), region.upper)
            newton, at = (
                Newton(sides, system, linear, region.unit[n:]),
                Iterate(v, t, mu / t, np.zeros(region.m)),
            )
        elif residual <= FEASIBLE and (at.t * at.z >= CENTRED * mu).all():
            return Centre(at.v[:n], region, balances)
    return None


def _restricted(
    projector: Projector, region: Polyhedron, sides: Sides, at: Iterate, forced: NDArray[np.bool_]
) -> tuple[Polyhedron, Vector]:
    """The region with the forced sides as equalities, and the multipliers that prove them forced."""
    n, face = region.n, -(region.lower == region.upper).astype(np.int8)
    face[sides.k[forced]] = -sides.sign[forced]
    null_space = NullSpace(region.A, projector.euclidean)
    _, y = null_space.multipliers(face, np.zeros(n), at.y / at.z[forced].max())
    return region.restricted_to(face), np.concatenate((-region.A.tdot(y), y))
