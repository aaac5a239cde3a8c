"""Feasible points near an answer. f and the rows are evaluated within the bounds and the linear rows only."""

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from solver.arrays import Sides, Vector
from solver.clock import Clock
from solver.constants import LAST_DIGITS, MOST_TRIALS
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import (
    all_finite,
    along,
    clipped,
    filled,
    joined,
    largest,
    max_norm,
    minus,
    over,
    scaled,
    times,
)
from solver.model.polyhedron import Polyhedron
from solver.model.rows import Rows
from solver.qp.projection.projector import Projector
from solver.scaling.equilibration import equilibrate, scale_matrix
from solver.stops import EmptyPolyhedron, Stalled
from solver.verify.allowances import rows_hold
from solver.verify.centred import Centred

SMALL = 50  # variables, up to which a failed warm projection is retried by the interior point method
WIDEST = 1020  # the largest exponent of a scale, so that its inverse is a double too
SLOWEST_RATE = 0.75  # the share of the violation that each Newton step onto the rows may leave
NO_MULTIPLIER = 1e3  # a multiplier below this times the error of the reduced costs counts as zero


class Feasible:
    """Projects in the scaled variables d · unit. Constraints with clearly nonzero multipliers stay active."""

    def __init__(self, centred: Centred, unit: Vector, clock: Clock) -> None:
        self.centred, self.unit, self.clock, self.n = centred, unit, clock, centred.n
        self.rows = Rows(centred.problem.matrix, centred.problem.nonlinear)
        self.projector = self._projector_of(centred.J)
        self.cost, self.lower, self.upper, _ = centred.on_firm_face(self.projector.region.unit)
        if centred.is_violated:
            self.lower, self.upper = centred.lower, centred.upper
        self._linear_lower, self._linear_upper = self.lower.copy(), self.upper.copy()
        self._linear_lower[self.n :].put(self.rows.curved, -np.inf)
        self._linear_upper[self.n :].put(self.rows.curved, np.inf)

    def _projector_of(self, J: Sparse) -> Projector:
        centred, in_units = self.centred, scale_matrix(J, filled(J.rows, 1.0), 1 / self.unit)
        region = equilibrate(in_units, centred.lower, centred.upper, None)
        region.unit[: self.n] = self.unit
        return Projector(region, self.clock)

    def _project(
        self, projector: Projector, u: Vector, lower: Vector, upper: Vector
    ) -> tuple[Vector, Sides] | None:
        """The nearest point within these sides, and its face. The data are first scaled to 1."""
        unit = projector.region.unit
        lower, upper = times(lower, unit), times(upper, unit)
        size = largest(lower, largest(scaled(upper, -1.0), max_norm(u)))
        if not 0 < size < np.inf:
            return None
        size = 2.0 ** min(max(round(math.log2(size)), -WIDEST), WIDEST)
        region = Polyhedron(projector.region.A, scaled(lower, 1 / size), scaled(upper, 1 / size))
        face, violation = region.locate(point := scaled(u, 1 / size))
        if violation <= LAST_DIGITS:
            return u, face
        found = projector.project_warm(point, None, region)
        if found is None and self.n <= SMALL:
            with suppress(Stalled, EmptyPolyhedron):
                found = Projector(region, self.clock).project(point)
        return None if found is None else (scaled(found.x, size), region.locate(found.x)[0])

    def projected_gradient(self) -> tuple[Vector, Sides] | None:
        return self._project(self.projector, -self.cost / self.unit, self.lower, self.upper)

    def is_in_doubt(self, face: Sides, d: Vector) -> bool:
        """Whether the face has a doubtful multiplier, or another constraint blocks d before halfway."""
        is_loose = (face != 0) & (self.lower < self.upper) & (self.centred.duals != 0)
        region = Polyhedron(self.centred.J, self.lower, self.upper)
        return bool(is_loose.any()) or 0 <= region.longest_step(np.zeros(self.n), d, face) < 0.5

    def binding_face(self) -> Sides:
        centred, unit = self.centred, self.projector.region.unit
        error = (np.maximum(np.abs(centred.r), centred.error.of_slopes) / self.unit).max(initial=0.0)
        holds = centred.is_binding & (np.abs(centred.duals) / unit > NO_MULTIPLIER * error)
        return (holds | (centred.lower == centred.upper)).view(np.int8)

    @cached_property
    def _linear_part(self) -> Polyhedron:
        return Polyhedron(self.centred.problem.matrix, self._linear_lower, self._linear_upper)

    def room(self, d: Vector) -> float:
        """The share of the step, up to 1, that keeps the bounds and the linear rows."""
        region = self._linear_part
        return min(
            region.longest_step(np.zeros(self.n), d, (region.lower == region.upper).view(np.int8)), 1.0
        )

    def near(self, d: Vector) -> tuple[Vector, Vector] | None:
        """A feasible point near x + d, and how the rows change on the way there."""
        centred, n, curved = self.centred, self.n, self.rows.curved
        if centred.problem.m > len(curved):
            found = self._project(self.projector, times(d, self.unit), self._linear_lower, self._linear_upper)
            if found is None and (d.any() or self._linear_part.locate(d)[1] > 0):
                return None
            d = d if found is None else over(found[0], self.unit)
        else:
            d = clipped(d, self.lower, self.upper)
        x, J, last = centred.point(d), centred.J, np.inf
        for _ in range(MOST_TRIALS):
            change = self._change_of_rows(x)
            if rows_hold(centred, J, x, self.unit, change, self.lower, self.upper):
                return x, change
            J = self.rows.jacobian(x)
            if rows_hold(centred, J, x, self.unit, change, self.lower, self.upper):
                return x, change
            if not (all_finite(J.data) and all_finite(change)):
                return None
            projector, moved = self._projector_of(J), joined(minus(x, centred.x), change)
            projector.borrow_orderings(self.projector)
            lower, upper = minus(self.lower, moved), minus(self.upper, moved)
            error = largest(times(np.maximum(lower[n:], -upper[n:]), self.projector.region.unit[n:]), 0.0)
            if not error < SLOWEST_RATE * last:
                return None
            if (found := self._project(projector, np.zeros(n), lower, upper)) is None:
                return None
            x, last = centred.point(along(moved[:n], over(found[0], self.unit), 1.0)), error
        return None

    def _change_of_rows(self, x: Vector) -> Vector:
        centred, curved = self.centred, self.rows.curved
        change = self.rows.A.dot(minus(x, centred.x))
        if len(curved):
            change.put(curved, minus(self.rows.value(x), centred.answer.check.row_activities).take(curved))
        return change
