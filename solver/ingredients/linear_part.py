"""The bounds and the linear rows of a model with nonlinear rows. They hold at every evaluation."""

import math

import numpy as np

from solver.arrays import Sides, Vector
from solver.constants import INSIDE
from solver.ingredients.context import Context
from solver.ingredients.search import Point, Search
from solver.ingredients.start import first_point, inner_point
from solver.model.rows import Rows
from solver.presolve.working_model import linear_part
from solver.qp.projection.projector import Projector
from solver.scaling.equilibration import equilibrate
from solver.stops import EvaluationFailed


class LinearPart(Search):
    """The polyhedron of the bounds and the linear rows. A start in it must be in the rows' domain too."""

    def __init__(self, context: Context, rows: Rows) -> None:
        super().__init__(context, 0)
        self._rows = rows
        self._undefined_at: list[Vector] = []
        if rows.nonlinear is not None:
            linear = linear_part(self.region, rows.nonlinear)
            self.region = equilibrate(linear.A, linear.lower, linear.upper, None)
            self.region.unit[:] *= context.model.region.unit
            self.projector = Projector(self.region, context.clock)

    def first_point(self) -> Point:
        try:
            point = first_point(self)
            return (self._is_flat(point) and inner_point(self, point.x, INSIDE)) or point
        except EvaluationFailed as failure:
            if not self._undefined_at or self._rows.nonlinear is None:
                raise
            cause = self._rows.nonlinear.function.explain_failure(self._undefined_at[0])
            raise EvaluationFailed(cause, failure.x) from None

    def _is_flat(self, point: Point) -> bool:
        """Whether a cold start is on a bound where derivatives vanish, as those of xy do at 0."""
        if self._rows.nonlinear is None or self.context.start is not None:
            return False
        J, n = self._rows.nonlinear.function.jacobian(point.x), len(point.x)
        columns = np.repeat(np.arange(n), np.diff(J.indptr))[J.data == 0]
        columns = columns if point.g.any() else np.arange(n)
        return bool(((point.face[:n] != 0) & (self.region.lower < self.region.upper)[:n])[columns].any())

    def complete(self, x: Vector, f: float, face: Sides) -> Point | None:
        values, J = self._rows.value(x), self._rows.jacobian(x)
        if math.isfinite(values.sum() + J.data.dot(J.data)):
            return super().complete(x, f, face)
        self._undefined_at.append(x)
        return None
