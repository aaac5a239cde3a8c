"""The partial spectral projected gradient step: Algorithm 3.2 of the Genlin paper."""

import math

import numpy as np

from solver.arrays import Sides, Vector
from solver.ingredients.gradient_projection import LONGEST, backtrack
from solver.ingredients.search import Move, Search
from solver.model.polyhedron import Polyhedron

LEAST_SIGMA, MOST_SIGMA = 1e-10, 1e10  # section 5.5
# Choice 1 of section 6.2.1: δ grows each time that the rows left out cut a step short.
FIRST_DELTA, DELTA_GROWTH, SHORT_BREAK = 0.1, 100.0, 0.1


class PartialProjection:
    def __init__(self, search: Search) -> None:
        self.search, self.delta = search, FIRST_DELTA

    def step(self) -> Move | None:
        """Search from x towards the projection of x − σg onto Ω(x, δ), as far as Ω allows."""
        search, (x, _, g, _) = self.search, self.search.point
        sigma = self._spectral_coefficient()  # Step 1
        near = nearly_active(search.region, x, self.delta)
        relaxed = keeping(search.region, near)
        target, multipliers = search.projector.project(x - sigma * g, sigma * search.duals, relaxed)  # Step 2
        t_break = min(1.0, search.region.longest_step(x, target - x, near))  # Step 3
        if t_break < 1:
            target = search.region.move(x, target - x, t_break)
        if t_break < SHORT_BREAK:
            self.delta *= DELTA_GROWTH
        found = backtrack(search, target, search.point.f)  # Steps 4 and 5
        return (
            None if found is None else Move(found[0], "pspg", sigma * t_break * found[1], multipliers / sigma)
        )

    def _spectral_coefficient(self) -> float:
        """The Barzilai-Borwein σ, capped so that the projection of x − σg does not lose digits."""
        point, previous = self.search.point, self.search.previous
        s, y = point.x - previous.x, point.g - previous.g
        sigma = s.dot(s) / sy if (sy := s.dot(y)) > 0 else 1.0
        reach = (1 + abs(point.x).max(initial=0.0)) / max(abs(point.g).max(initial=0.0), 1e-100)
        return float(min(max(sigma, LEAST_SIGMA), MOST_SIGMA, LONGEST * reach))


def nearly_active(region: Polyhedron, x: Vector, delta: float) -> Sides:
    """I(x, δ): flags the rows within δ max(1, |b|) of a side b, and all bounds, which cost nothing."""
    n, near = region.n, np.ones(region.size, np.int8)
    activity, lower, upper = region.A.dot(x), region.lower[n:], region.upper[n:]
    side = np.where(activity - lower <= upper - activity, lower, upper)
    near[n:] = abs(activity - side) <= delta * np.maximum(1.0, abs(side))
    return near


def keeping(region: Polyhedron, kept: Sides) -> Polyhedron:
    """Ω with only the flagged constraints. The others get infinite sides, so A's ordering is reused."""
    lower, upper = np.where(kept, region.lower, -math.inf), np.where(kept, region.upper, math.inf)
    return Polyhedron(region.A, lower, upper, region.unit)
