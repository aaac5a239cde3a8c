"""The H of the quadratic model: the Hessian of the Lagrangian, Gauss-Newton's matrix, or BFGS's."""

import math

import numpy as np

from solver.arrays import Vector
from solver.constants import FAST_DECREASE, HUGE
from solver.linalg.sparse import Sparse
from solver.methods.sleqp.functions import Functions, Iterate
from solver.methods.sleqp.quasi_newton import DampedBFGS
from solver.methods.sleqp.shape import scale_columns
from solver.model.lagrangian import gradient_change


class Curvature:
    def __init__(self, functions: Functions) -> None:
        self.functions, self.context = functions, functions.context
        f = self.context.model.objective
        exact = f.has_hessian_product and functions.rows.has_hessian_product
        self._bfgs = None if exact else DampedBFGS(functions.n)
        self._residuals, self._squares = f.sum_of_squares(), math.inf
        self._point: Iterate | None = None
        self.least_squares: tuple[Vector, Sparse] | None = None  # r and r′, while Gauss-Newton is used

    def move_to(self, point: Iterate, y: Vector) -> None:
        """Make H that of f − yᵀc at the point."""
        last, self._point = self._point, point
        self._weights = -y[self.functions.rows.curved]
        self._has_row_curvature = bool(self._weights.any())
        if self._bfgs is not None and last is not None and last is not point:
            self._bfgs.update(point.x - last.x, gradient_change(last.g, last.J, point.g, point.J, y))
        self.least_squares = None if self._has_row_curvature else self._gauss_newton(point)

    def product(self, v: Vector) -> Vector:
        """Hv. What is not finite, as on the edge of a domain, counts as zero."""
        assert self._point is not None
        self.context.clock.tick()
        if self.least_squares is not None:
            R = self.least_squares[1]
            return 2 * R.tdot(R.dot(v))
        if self._bfgs is not None:
            return self._bfgs.product(v)
        x, scale = self._point.x, self._point.scale
        image = self.context.evaluator.hessian_product(x, v := scale * v)
        if self._has_row_curvature:
            image = image + self.functions.rows.hessian_product(x, self._weights, v)
        image = scale * image
        return image if math.isfinite(image.dot(image)) else np.where(abs(image) < HUGE, image, 0.0)

    def _gauss_newton(self, point: Iterate) -> tuple[Vector, Sparse] | None:
        if self._residuals is None:
            return None
        r, before = self._residuals.value(point.x), self._squares
        self._squares = float(r.dot(r))
        if not self._squares < FAST_DECREASE * before:
            return None
        R = self._residuals.jacobian(point.x)
        return (r, scale_columns(R, point.scale)) if math.isfinite(R.data.dot(R.data)) else None
