"""The first point: feasible, and inside the domain of f."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Vector
from solver.constants import FEASIBLE
from solver.ingredients.search import Point, Search
from solver.model.polyhedron import Polyhedron
from solver.stops import EvaluationFailed

# How far from the sides a second try is made, in the working units.
MARGINS = (1.0, 1e-2, 1e-5)


def first_point(search: Search) -> Point:
    """The projection of the start, or a point further inside if f is not defined there."""
    x = search.context.first_x()
    if search.region.locate(x)[1] > FEASIBLE or (search.region.clip(x) != x).any():
        x = search.projector.project(x).x
    search.projector.known_feasible = True
    point = search.evaluate(x) or next(filter(None, map(search.evaluate, _inner_points(search, x))), None)
    if point is None:
        raise EvaluationFailed(search.context.model.objective.explain_failure(x), x)
    return point


def _inner_points(search: Search, x: Vector) -> Iterator[Vector]:
    """Candidate starts near x: away from the sides as far as Ω allows, and then shifted from x."""
    region = search.region
    for margin in MARGINS:
        if (inside := _inset(search, x, margin)) is not None:
            yield inside
    if region.m > 0:
        yield search.projector.relative_interior(x)
    for margin in MARGINS[:2]:
        yield search.projector.project(x + margin).x


def inner_point(search: Search, x: Vector, margin: float) -> Point | None:
    """The nearest point that is `margin` from the sides, or else one in the relative interior."""
    inside = _inset(search, x, margin)
    return search.evaluate(search.projector.relative_interior(x) if inside is None else inside)


def _inset(search: Search, x: Vector, margin: float) -> Vector | None:
    region = search.region
    inset = np.minimum(margin, (region.upper - region.lower) / 4)
    inner = Polyhedron(region.A, region.lower + inset, region.upper - inset, region.unit)
    found = search.projector.project_warm(x, None, inner)
    return None if found is None else found.x
