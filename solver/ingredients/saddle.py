"""Leaving a stationary point that is not a minimum, since E(x) = 0 at a saddle too."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Sides, Vector
from solver.constants import F_NOISE, HALF_DIGITS, STRIDE
from solver.ingredients.search import Move, Search

MOST_LENGTHS = 10  # step lengths that are tried, each STRIDE times shorter
DELTA = 1e-2  # the share of the promised decrease that is asked for

Curvature = Callable[[Sides], tuple[float, Vector] | None]


def leave_saddle(search: Search, negative_curvature: Curvature) -> Move | None:
    """A step along negative curvature, or None at a point that meets the second-order necessary condition.

    An active constraint with a zero multiplier may be left too.
    """
    face, binding = search.point.face, _binding_face(search)
    for held in (binding, face) if (binding != face).any() else (face,):
        if (eigenpair := negative_curvature(held)) and (move := _descend(search, held, *eigenpair)):
            return move
    return None


def _binding_face(search: Search) -> Sides:
    """The equalities, and the active constraints that have a multiplier."""
    region, (_, _, g, face) = search.region, search.point
    duals = np.concatenate((g - region.A.tdot(search.duals), search.duals))
    binding = (abs(duals) > HALF_DIGITS * abs(g).max(initial=1.0)) | (region.lower == region.upper)
    return face * binding


def _descend(search: Search, held: Sides, sigma: float, u: Vector) -> Move | None:
    x, f, g, _ = search.point
    region = search.region.restricted_to(held)
    s = 1 + abs(x).max()
    u = -u if g.dot(u) > 0 else u
    for _trial in range(MOST_LENGTHS):
        for sign in (1, -1):
            target = search.projector.project(x + sign * s * u, None, region).x
            promised = sigma * (target - x).dot(target - x) / 2
            if point := search.evaluate(target, f + min(DELTA * promised, -F_NOISE * max(1.0, abs(f)))):
                return Move(point, "curvature", s)
        s /= STRIDE
    return None
