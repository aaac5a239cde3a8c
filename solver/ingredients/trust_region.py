"""Betralin's internal algorithm: Algorithm 3.3 of the Genlin paper, on Euclidean trust-region steps."""

import math

from solver.arrays import Vector
from solver.constants import F_NOISE, MOST_TRIALS, STRIDE
from solver.ingredients.line_search import Line
from solver.ingredients.newton import NewtonStep
from solver.ingredients.search import Move, Point, Search
from solver.ingredients.trust_subproblem import solve_subproblem

LEAST_RADIUS = 1e-4  # with which an iteration starts
ACCEPTED, POOR, GOOD = 0.1, 0.25, 0.5  # ratios of the actual decrease to the predicted one
GROWTH = 2.0  # of the radius, relative to the length of a good step
STEEP, MOST_DOUBLINGS = 0.5, 10  # a step is extrapolated while f keeps this share of its first slope
# A search that goes a small share of the way shrinks the radius, which turns the next step towards −g.
SHORT, SHORT_SHRINK = 0.25, 16.0


class TrustRegionStep(NewtonStep):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self.radius, self._shift = math.nan, 0.0

    def step(self) -> Move | None:
        search, (x, _, _, face), g = self.search, self.search.point, self.search.projected_gradient
        if search.context.is_convex_qp:  # the model is exact and convex, so no trust region is needed
            return super().step()
        self.radius = max(self.radius, LEAST_RADIUS) if self.radius >= 0 else abs(x).max(initial=1.0)
        for _ in range(MOST_TRIALS):
            d, self._shift, kind = solve_subproblem(self.hessian, face, g, self.radius, self._shift)  # Step 1
            curvature = float(d.dot(self.hessian.matrix().tdot(d)))
            line = Line(search, d)
            predicted = -line.slope - curvature / 2
            if line.longest <= 1 or search.quadratic is not None or not predicted > 0:
                return self._search_along(line, kind, curvature)  # Steps 2 to 6
            point, ratio = self._try(line, predicted)
            if ratio < POOR:
                self.radius = math.sqrt(d.dot(d)) / STRIDE
            elif ratio > GOOD:
                self._grow(d)
            if point is not None and ratio >= ACCEPTED:
                return self._extrapolate(line, point, kind)
        return None

    def _try(self, line: Line, predicted: float) -> tuple[Point | None, float]:
        """The trial point and actual / predicted decrease. Below f's rounding, slopes give the actual one."""
        f = line.origin.f
        noise = F_NOISE * max(1.0, abs(f))
        point = self.search.evaluate(
            line.at(1.0), f - ACCEPTED * predicted if predicted > noise else f + noise
        )
        if point is None:
            return None, -math.inf
        actual = f - point.f if predicted > noise else -(line.slope + _slope(line, point)) / 2
        return point, actual / predicted

    def _extrapolate(self, line: Line, point: Point, kind: str) -> Move:
        """Double the step for as long as f falls steeply, up to the boundary."""
        s = 1.0
        for _ in range(MOST_DOUBLINGS):
            if s == line.longest or _slope(line, point) >= STEEP * line.slope:
                break
            further = min(2 * s, line.longest)
            if (trial := self.search.evaluate(line.at(further), point.f)) is None:
                break
            point, s = trial, further
        return Move(point, kind, s)

    def _search_along(self, line: Line, kind: str, curvature: float) -> Move | None:
        """For a step that leaves Ω, and for a quadratic f, whose model needs no test."""
        move = self.face_search.follow(line.direction, kind, curvature)
        if move is not None:
            if move.length < SHORT:
                self.radius /= SHORT_SHRINK
            self._grow(move.point.x - line.origin.x)
        return move

    def _grow(self, step: Vector) -> None:
        self.radius = max(self.radius, GROWTH * math.sqrt(step.dot(step)))


def _slope(line: Line, point: Point) -> float:
    """f's slope at a point of the line. The difference drops the gradients' part normal to the face."""
    return line.slope + float((point.g - line.origin.g).dot(line.direction))
