"""Gradient projection with cyclic Barzilai-Borwein steps and a nonmonotone search (PASA's Algorithm 2)."""

import math
from collections import deque

from solver.arrays import Vector
from solver.constants import ARMIJO, FEASIBLE, MOST_TRIALS, SUM_ROUNDING, TINY
from solver.ingredients.search import Move, Point, Search
from solver.linalg.vectors import absolute_dot, along, dot, max_norm, minus, scaled
from solver.model.polyhedron import Polyhedron

MEMORY = 8  # values of f, the largest of which is the reference
CYCLE = 4  # consecutive steps that share an α
GROWTH = 10.0  # of α, where f has no positive curvature along the last step, and at most after a backtrack
LONGEST = 1e4  # α‖g‖∞ over 1 + ‖x‖∞; beyond it a projection is as hard as an LP, and loses digits


class GradientProjection:
    def __init__(self, search: Search) -> None:
        self.search = search
        self.alpha = math.nan
        self._uses = 0
        self._most = math.inf  # of α, since a projection is dear at a length that a search has had to cut
        self._values: deque[float] = deque(maxlen=MEMORY)
        self._reached: Point | None = None

    def step(self, on_face: bool = False) -> Move | None:
        """Search from x towards P(x − αg), where P projects onto Ω or, for A-GP, onto the face of x."""
        search, point = self.search, self.search.point
        if on_face or point is not self._reached:  # only a run of phase one steps may be nonmonotone
            self._values.clear()
            self._uses = CYCLE
        self._values.append(point.f)
        alpha = self._choose_alpha()
        face: Polyhedron | None = search.region.restricted_to(point.face) if on_face else None
        guess = scaled(search.multipliers if on_face else search.duals, alpha)
        target, multipliers = search.projector.project(along(point.x, point.g, -alpha), guess, face)
        found = backtrack(search, target, max(self._values))
        if found is None:
            self.alpha = math.nan
            return None
        self._reached, s = found
        self._most = GROWTH * alpha * s if s < 1 else max(GROWTH * alpha, self._most)
        self._uses = self._uses + 1 if s == 1 else CYCLE
        return Move(
            self._reached, "a-gp" if on_face else "gradient", alpha * s, scaled(multipliers, 1 / alpha)
        )

    def _choose_alpha(self) -> float:
        search, point = self.search, self.search.point
        steepest = max_norm(point.g, TINY)
        reach = (1 + max_norm(point.x)) / steepest
        if self._uses >= CYCLE:
            self._uses = 0
            s, y = minus(point.x, search.previous.x), minus(point.g, search.previous.g)
            if (sy := dot(s, y)) > 0:
                self.alpha = dot(s, s) / sy
            else:
                self.alpha = max(GROWTH * self.alpha, reach) if self.alpha > 0 else reach
        # Where g is mostly normal to the face, a step needs a larger α to get anywhere.
        normality = max(1.0, steepest / max(search.global_error, TINY))
        self.alpha = min(self.alpha, self._most, LONGEST * reach * math.sqrt(normality))
        return self.alpha


def backtrack(search: Search, target: Vector, reference: float) -> tuple[Point, float] | None:
    """Armijo's search on the segment from x to a feasible target: the point, and its share of the way."""
    x, f, g, _ = search.point
    d = minus(target, x)
    slope, s = min(dot(g, d), 0.0), 1.0
    noise = SUM_ROUNDING * math.sqrt(len(x)) * abs(f)
    if search.region.m > 0:  # add the change of f that the rows' feasibility tolerance allows
        noise += FEASIBLE * absolute_dot(g, x)
    for _trial in range(MOST_TRIALS):
        # Accept a full step, or a quadratic's exact one, even if rounding hides the decrease of f.
        trusted = s == 1 or search.quadratic is not None
        if not trusted and -slope * s <= noise:
            return _by_slopes(search, d, slope, s, reference + noise)
        ceiling = reference + ARMIJO * s * slope + trusted * noise
        search.context.clock.tick()
        placed = search.place(target if s == 1 else search.region.move(x, d, s))
        value = math.nan if placed is None else search.context.evaluator.value(placed[0])
        if placed is not None and -math.inf < value <= ceiling:
            point = search.complete(placed[0], value, placed[1])
            if point is not None:
                return point, s
        bend = value - f - s * slope
        minimizer = -slope * s * s / (2 * bend) if 0 < bend < math.inf else s / 2
        exact = search.quadratic is not None and 0 < minimizer < s
        s = minimizer if exact else min(max(minimizer, s / 10), s / 2)
    return None


def _by_slopes(
    search: Search, d: Vector, slope: float, s: float, ceiling: float
) -> tuple[Point, float] | None:
    """Where rounding hides the decrease of f, the secant step, if the slope has changed sign by s."""
    x = search.point.x
    far = search.evaluate(search.region.move(x, d, s)) if slope < 0 else None
    if far is None or not (far_slope := float(far.g.dot(d))) > 0:
        return None
    s *= slope / (slope - far_slope)
    point = search.evaluate(search.region.move(x, d, s))
    if point is None or point.f > ceiling or (point.x == x).all():
        return None
    return point, s
