"""The rows' violation as an objective."""

import numpy as np

from solver.arrays import Vector
from solver.model.objective import Objective
from solver.model.rows import Rows


class SquaredViolation(Objective):
    """½‖w · violation‖², scaled to be 1 at x."""

    def __init__(self, rows: Rows, lower: Vector, upper: Vector, weights: Vector, x: Vector) -> None:
        self.n, self._rows = len(x), rows
        self.has_hessian_product = self._rows.has_hessian_product
        self.is_expression = rows.nonlinear is None or rows.nonlinear.function.is_expression
        self._sides = lower, upper
        self._weights = weights**2
        self._weights /= self.value(x)

    def _excess(self, x: Vector) -> Vector:
        values = self._rows.value(x)
        return values - np.clip(values, *self._sides)

    def value(self, x: Vector) -> float:
        return float(self._weights.dot(self._excess(x) ** 2)) / 2

    def gradient(self, x: Vector) -> Vector:
        return self._rows.jacobian(x).tdot(self._weights * self._excess(x))

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        excess, J = self._excess(x), self._rows.jacobian(x)
        binding = (excess != 0) | (self._sides[0] == self._sides[1])
        bend = self._rows.hessian_product(x, (self._weights * excess)[self._rows.curved], v)
        return J.tdot(self._weights * binding * J.dot(v)) + bend
