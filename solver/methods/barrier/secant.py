"""The BFGS matrix that stands in for the Lagrangian's Hessian where the model has none."""

import numpy as np

from solver.arrays import Vector
from solver.ingredients.bfgs import BFGS
from solver.ingredients.context import Context
from solver.ingredients.sizes import first_curvatures, sizes_at_start
from solver.linalg.sparse import Sparse
from solver.model.lagrangian import gradient_change


class Secant:
    def __init__(self, context: Context, x: Vector, g: Vector, J: Sparse) -> None:
        self.bfgs, self._last = BFGS(first_curvatures(g, sizes_at_start(context, x))), (x, g, J)

    def at(self, x: Vector, g: Vector, J: Sparse, y: Vector) -> Sparse:
        """The matrix, after an update with the step from the last point at which it was asked for."""
        (last_x, last_g, last_J), self._last = self._last, (x, g, J)
        if not np.array_equal(x, last_x):
            self.bfgs.update(x - last_x, gradient_change(last_g, last_J, g, J, y))
        return self.bfgs.matrix
