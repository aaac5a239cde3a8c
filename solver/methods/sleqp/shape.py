"""The shape of the trust regions: a variable on which the model depends linearly may move much further."""

import numpy as np

from solver.arrays import Vector
from solver.ingredients.context import Context
from solver.linalg.lanczos import generic_vector
from solver.linalg.sparse import Sparse
from solver.model.rows import Rows

LINEAR_SCALE = 1024.0  # a power of two, so that scaling does not round


class Shape:
    """A variable with no curvature at the start counts as linear until one of its derivatives changes."""

    def __init__(self, context: Context, rows: Rows, x: Vector, g: Vector, J: Sparse) -> None:
        self._g, self._J = g, J
        self._linear = np.zeros(len(x), bool)
        if (
            rows.nonlinear is not None
            and rows.has_hessian_product
            and context.model.objective.has_hessian_product
        ):
            v, weights = generic_vector(len(x)), generic_vector(len(rows.curved))
            self._linear = (context.evaluator.hessian_product(x, v) == 0) & (
                rows.hessian_product(x, weights, v) == 0
            )
        self._ones = np.ones(len(x))

    def apply(self, g: Vector, J: Sparse) -> tuple[Vector, Vector, Sparse]:
        """The variables' scales, and g and J in the scaled variables."""
        if not self._linear.any() or J.indices is not self._J.indices:
            return self._ones, g, J
        self._linear &= (g == self._g) & (J.with_data(abs(J.data - self._J.data)).tdot(np.ones(J.rows)) == 0)
        scale = np.where(self._linear, LINEAR_SCALE, 1.0)
        return scale, g * scale, scale_columns(J, scale)


def scale_columns(A: Sparse, scale: Vector) -> Sparse:
    return A.with_data(A.data * scale.repeat(A.indptr[1:] - A.indptr[:-1]))
