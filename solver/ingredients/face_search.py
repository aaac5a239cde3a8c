"""Following a Newton-type direction on a face, past the boundary where that pays."""

import math

from solver.arrays import Vector
from solver.constants import LONGEST_STEP, STRIDE
from solver.ingredients.line_search import NEWTON, Line
from solver.ingredients.search import Move, Point, Search
from solver.linalg.vectors import along, dot, max_norm, minus

JAMMED = 0.5  # the share of the step within which the boundary is said to jam it
# At a minimum of order p > 2, or on an exponential, Newton's step leaves this share of the slope, and goes
# 1 / (p − 1) of the way. So a longer one is tried.
FLATTENING, STRETCH = (0.24, 0.38), 3.0
DECAYED, DECAY_RATE = 0.1, 0.7  # the share of f that is left on an exponential, and of its slope over f
BOX_TRIALS, POLYHEDRON_TRIALS = 12, 3  # of projected steps, which cost far more with rows


class FaceSearch:
    def __init__(self, search: Search, project: bool = True) -> None:
        self.search, self.project = search, project
        self.jammed = False  # whether the boundary stopped the last step near its start
        self._radius = math.inf  # within which projected steps have lately succeeded

    def follow(
        self, direction: Vector, kind: str, curvature: float = 0.0, project: bool = True
    ) -> Move | None:
        """The search (2.14). If the boundary cuts the step short, its projection on the face is tried first.

        The papers stop at the boundary, which gains one constraint an iteration; a projection gains many.
        """
        search, size = self.search, max_norm(direction)
        if not 0 < size < math.inf:
            return None
        line = Line(search, direction, curvature)
        first = line.exact_step() if search.quadratic is not None else 1.0
        first = min(first, LONGEST_STEP * (1 + max_norm(search.point.x)) / size)
        self.jammed = False
        if (
            project
            and self.project
            and line.longest < first
            and (bent := self._projected_step(line, first, size))
        ):
            return Move(bent[0], kind, bent[1])
        trial = line.minimize(first, NEWTON)
        self.jammed = trial is not None and trial.s == line.longest < JAMMED * first
        if trial is None or trial.point is None:
            return None
        flattening = trial.s == 1 and FLATTENING[0] * -line.slope < -trial.slope < FLATTENING[1] * -line.slope
        if flattening and line.longest > STRETCH and (further := search.evaluate(line.at(STRETCH), trial.f)):
            return self._down_an_exponential(line, Move(further, kind, STRETCH))
        return Move(trial.point, kind, trial.s)

    def _down_an_exponential(self, line: Line, move: Move) -> Move:
        """Newton's steps down an exponential are all alike, so lengthen one while f keeps its rate of decay.

        That test keeps the step off any plateau, where another term would have taken over.
        """
        start = line.origin.f
        while 0 < move.point.f < DECAYED * start and (s := STRETCH * move.length) < line.longest:
            if move.point.g.dot(line.direction) > DECAY_RATE * line.slope * (move.point.f / start):
                break
            further = self.search.evaluate(line.at(s), move.point.f * (move.point.f / start))
            if further is None:
                break
            move = Move(further, move.kind, s)
        return move

    def _projected_step(self, line: Line, s: float, size: float) -> tuple[Point, float] | None:
        search, (x, f, _, face) = self.search, self.search.point
        region = search.region.restricted_to(face)
        # It has to beat what the step to the boundary promises.
        ceiling = f + line.slope * line.longest * (1 - line.longest / s / 2)
        s = min(s, max(self._radius / size, STRIDE * line.longest))
        for _ in range(POLYHEDRON_TRIALS if region.m > 1 else BOX_TRIALS):
            projection = search.projector.project_warm(along(x, line.direction, s), None, region)
            if projection is not None:
                slope = dot(search.projected_gradient, minus(projection.x, x))
                point = search.evaluate(projection.x, min(ceiling, f + NEWTON.delta * slope))
                if point is not None and point.f < f:
                    self._radius = STRIDE * s * size
                    return point, s
            s /= STRIDE
            self._radius = s * size
            if s <= line.longest:
                break
        return None
