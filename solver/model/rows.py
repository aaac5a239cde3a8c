"""All the rows of a model as one function: Ax, plus the nonlinear terms."""

import numpy as np

from solver.arrays import Vector
from solver.linalg.assembly import Sum
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import add_at
from solver.model.objective import NonlinearRows


class Rows:
    def __init__(self, A: Sparse, nonlinear: NonlinearRows | None) -> None:
        self.A, self.nonlinear = A, nonlinear
        self.curved = np.zeros(0, np.int32) if nonlinear is None else nonlinear.rows
        self.has_hessian_product = nonlinear is None or nonlinear.function.has_hessian_product
        self._sum = Sum(self.curved)

    def value(self, x: Vector) -> Vector:
        activities = self.A.dot(x)
        if self.nonlinear is not None:
            add_at(activities, self.curved, self.nonlinear.function.value(x))
        return activities

    def jacobian(self, x: Vector) -> Sparse:
        """Results share one `indices` array for as long as those of the nonlinear terms do."""
        if self.nonlinear is None:
            return self.A
        return self._sum.of(self.A, self.nonlinear.function.jacobian(x))

    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        """Σₖ weightsₖ ∇²cₖ(x) v, with a weight for each of the `curved` rows."""
        assert self.nonlinear is not None
        return self.nonlinear.function.hessian_product(x, weights, v)
