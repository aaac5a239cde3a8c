"""f and the nonlinear rows in other units: a variable is the user's times its `unit`."""

import numpy as np

from solver.arrays import Vector
from solver.linalg.sparse import Sparse
from solver.model.objective import NonlinearRows, Objective, QuadraticForm, VectorFunction, Work
from solver.presolve.scaling import scale_matrix


def scaled_objective(f: Objective, unit: Vector | None, weight: float) -> Objective:
    """weight · f. With no `unit`, the variables stay as they are."""
    if unit is None and weight == 1:
        return f
    if not isinstance(f, QuadraticForm):
        return _ScaledObjective(f, np.ones(f.n) if unit is None else 1 / unit, weight)
    if unit is None:
        return QuadraticForm(f.H.with_data(weight * f.H.data), weight * f.c, weight * f.constant)
    return QuadraticForm(scale_matrix(f.H, weight / unit, 1 / unit), weight * f.c / unit, weight * f.constant)


def scaled_rows(nonlinear: NonlinearRows | None, unit: Vector, n: int) -> NonlinearRows | None:
    """`unit` has an entry for each of the n variables, and then for each row."""
    if nonlinear is None or (unit == 1).all():
        return nonlinear
    return NonlinearRows(
        nonlinear.rows, _ScaledFunction(nonlinear.function, 1 / unit[:n], unit[n + nonlinear.rows])
    )


class _ScaledObjective(Objective):
    def __init__(self, f: Objective, size: Vector, weight: float) -> None:
        self.f, self.n, self.size, self.weight, self._weights = f, f.n, size, weight, weight * size
        self.has_hessian_product = f.has_hessian_product

    @property
    def hessian_entries(self) -> int | None:  # type: ignore[override]
        return self.f.hessian_entries

    def value(self, x: Vector) -> float:
        return self.weight * self.f.value(self.size * x)

    def gradient(self, x: Vector) -> Vector:
        return self._weights * self.f.gradient(self.size * x)

    def hessian(self, x: Vector) -> Sparse:
        return scale_matrix(self.f.hessian(self.size * x), self._weights, self.size)

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return self._weights * self.f.hessian_product(self.size * x, self.size * v)

    def work(self) -> Work | None:
        return self.f.work()

    def explain_failure(self, x: Vector) -> str:
        return self.f.explain_failure(self.size * x)

    def sum_of_squares(self) -> VectorFunction | None:
        r = self.f.sum_of_squares() if self.weight > 0 else None
        return None if r is None else _ScaledFunction(r, self.size, np.full(r.size, np.sqrt(self.weight)))


class _ScaledFunction(VectorFunction):
    def __init__(self, c: VectorFunction, sizes: Vector, weights: Vector) -> None:
        self.c, self.sizes, self.weights = c, sizes, weights
        self.size, self.has_hessian_product = c.size, c.has_hessian_product

    @property
    def hessian_entries(self) -> int | None:  # type: ignore[override]
        return self.c.hessian_entries

    def value(self, x: Vector) -> Vector:
        return self.weights * self.c.value(self.sizes * x)

    def jacobian(self, x: Vector) -> Sparse:
        return scale_matrix(self.c.jacobian(self.sizes * x), self.weights, self.sizes)

    def hessian(self, x: Vector, weights: Vector) -> Sparse:
        return scale_matrix(self.c.hessian(self.sizes * x, self.weights * weights), self.sizes, self.sizes)

    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        return self.sizes * self.c.hessian_product(self.sizes * x, self.weights * weights, self.sizes * v)

    def explain_failure(self, x: Vector) -> str:
        return self.c.explain_failure(self.sizes * x)
