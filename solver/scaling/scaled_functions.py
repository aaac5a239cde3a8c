"""f and the nonlinear rows in other units: a variable is the user's times its `unit`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import times
from solver.model.objective import NonlinearRows, Objective, QuadraticForm, Summands, VectorFunction, Work
from solver.scaling.equilibration import scale_matrix

Map = Callable[[Vector], Vector]


def scaled_objective(f: Objective, unit: Vector | None, weight: float) -> Objective:
    """weight · f. With no `unit`, the variables stay as they are."""
    if unit is None and weight == 1:
        return f
    if not isinstance(f, QuadraticForm):
        size = np.ones(f.n) if unit is None else 1 / unit
        return AffineObjective(f, partial(times, size), size, weight)
    if unit is None:
        return QuadraticForm(f.H.with_data(weight * f.H.data), weight * f.c, weight * f.constant)
    return QuadraticForm(scale_matrix(f.H, weight / unit, 1 / unit), weight * f.c / unit, weight * f.constant)


def scaled_rows(nonlinear: NonlinearRows | None, unit: Vector, n: int) -> NonlinearRows | None:
    """`unit` has an entry for each of the n variables, and then for each row."""
    if nonlinear is None or (unit == 1).all():
        return nonlinear
    return NonlinearRows(
        nonlinear.rows,
        AffineFunction(
            nonlinear.function, partial(times, size := 1 / unit[:n]), size, unit[n + nonlinear.rows]
        ),
    )


class AffineObjective(Objective):
    """weight · f(point(x)), for a map whose derivative is diag(size)."""

    def __init__(self, f: Objective, point: Map, size: Vector, weight: float) -> None:
        self.point = point
        self.f, self.n, self.size, self.weight, self._weights = f, f.n, size, weight, weight * size
        self.has_hessian_product, self.has_kinks = f.has_hessian_product, f.has_kinks
        self.is_expression, self.is_differenced = f.is_expression, f.is_differenced

    @property
    def hessian_entries(self) -> int | None:  # type: ignore[override]
        return self.f.hessian_entries

    def value(self, x: Vector) -> float:
        return self.weight * self.f.value(self.point(x))

    def gradient(self, x: Vector) -> Vector:
        return times(self._weights, self.f.gradient(self.point(x)))

    def hessian(self, x: Vector) -> Sparse:
        return scale_matrix(self.f.hessian(self.point(x)), self._weights, self.size)

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return self._weights * self.f.hessian_product(self.point(x), self.size * v)

    def summands(self, x: Vector) -> Summands | None:
        terms = self.f.summands(self.point(x))
        return None if terms is None else Summands(self.weight * terms.nonlinear, self.weight * terms.linear)

    def beyond_quadratic(self) -> NDArray[np.bool_]:
        return self.f.beyond_quadratic()

    def error_of_differences(self, x: Vector) -> tuple[Vector, Vector] | None:
        if (error := self.f.error_of_differences(self.point(x))) is None:
            return None
        return np.abs(self._weights) * error[0], np.abs(self._weights) * self.size * error[1]

    def work(self) -> Work | None:
        return self.f.work()

    def explain_failure(self, x: Vector) -> str:
        return self.f.explain_failure(self.point(x))

    def sum_of_squares(self) -> VectorFunction | None:
        r = self.f.sum_of_squares() if self.weight > 0 else None
        return (
            None
            if r is None
            else AffineFunction(r, self.point, self.size, np.full(r.size, np.sqrt(self.weight)))
        )


class AffineFunction(VectorFunction):
    """weights · c(point(x)), for a map whose derivative is diag(sizes)."""

    def __init__(self, c: VectorFunction, point: Map, sizes: Vector, weights: Vector) -> None:
        self.point = point
        self.c, self.sizes, self.weights = c, sizes, weights
        self.size, self.has_hessian_product, self.has_kinks = c.size, c.has_hessian_product, c.has_kinks
        self.is_expression, self.is_differenced = c.is_expression, c.is_differenced

    @property
    def hessian_entries(self) -> int | None:  # type: ignore[override]
        return self.c.hessian_entries

    def value(self, x: Vector) -> Vector:
        return times(self.weights, self.c.value(self.point(x)))

    def jacobian(self, x: Vector) -> Sparse:
        return scale_matrix(self.c.jacobian(self.point(x)), self.weights, self.sizes)

    def hessian(self, x: Vector, weights: Vector) -> Sparse:
        return scale_matrix(
            self.c.hessian(self.point(x), times(self.weights, weights)), self.sizes, self.sizes
        )

    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        return self.sizes * self.c.hessian_product(self.point(x), self.weights * weights, self.sizes * v)

    def summand_sizes(self, x: Vector) -> Vector | None:
        sizes = self.c.summand_sizes(self.point(x))
        return None if sizes is None else np.abs(self.weights) * sizes

    def explain_failure(self, x: Vector) -> str:
        return self.c.explain_failure(self.point(x))
