"""The second derivatives of the Lagrangian at a point, from whatever derivatives the model has."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from solver.arrays import Vector
from solver.constants import LAST_DIGITS
from solver.linalg.assembly import Sum
from solver.linalg.lanczos import generic_vector
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import minus
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.stops import guessing

# A relative difference step that violates the rows only by rounding, yet changes an exact gradient.
LAST_PLACES = 2.0**-44
UNRESOLVED = 1e-9  # of a variable, or of 1 if that is less

Box = tuple[Vector, Vector]
Operator = Callable[[Vector], Vector]


class Lagrangian:
    """f − yᵀc, for the nonlinear terms c of the rows."""

    def __init__(self, problem: Problem, x: Vector, y: Vector) -> None:
        self.problem, self.f, self.x = problem, problem.objective, x
        rows = problem.nonlinear
        self.weights = np.zeros(0) if rows is None else -y[rows.rows]
        self.c = rows.function if rows is not None and self.weights.any() else None
        # A user's Hessian callbacks are not called here, only by the methods that need them.
        self.has_product = self.f.is_expression and (self.c is None or self.c.is_expression)

    def gradient(self, x: Vector) -> Vector:
        with guessing():
            g = self.f.gradient(x)
            return g if self.c is None else self.c.jacobian(x).tdot(self.weights, g)
        return np.full(len(x), np.nan)

    def product(self, v: Vector) -> Vector:
        Hv = self.f.hessian_product(self.x, v)
        return Hv if self.c is None else Hv + self.c.hessian_product(self.x, self.weights, v)

    @cached_property
    def matrix(self) -> Sparse | None:
        if (
            not self.has_product
            or self.f.hessian_entries is None
            or (self.c is not None and self.c.hessian_entries is None)
        ):
            return None
        H = self.f.hessian(self.x)
        if self.c is None:
            return H
        of_rows = self.c.hessian(self.x, self.weights)
        return Sum().of(H, of_rows) if H.entries else of_rows

    def gradient_rounding(self) -> Vector:
        """What the last digits of x explain of a gradient, and what the rounding of its differences does.

        The second counts only as far as a step below UNRESOLVED would change the gradient.
        """
        size = np.abs(self.x)
        if not self.f.is_differenced:
            return LAST_DIGITS * self.absolute_product(size)
        rounding, curvature = self.f.error_of_differences(self.x) or (0.0, 0.0)
        return LAST_DIGITS * curvature * size + np.minimum(
            rounding, UNRESOLVED * curvature * np.minimum(size, 1.0)
        )

    def absolute_product(self, sizes: Vector) -> Vector:
        """|H| · sizes: exact for a QP, and otherwise a lower bound."""
        if isinstance(self.f, QuadraticForm) and self.c is None:
            return self.f.H.absolute_dot(sizes)
        if self.has_product:
            return absolute_by_products(self.product, sizes)
        return self.absolute_by_probes(sizes, LAST_PLACES)

    def absolute_by_probes(self, sizes: Vector, width: float) -> Vector:
        """Estimate |H| · sizes from gradients. With linear rows, LAST_PLACES replaces `width`."""
        problem = self.problem
        width = LAST_PLACES if problem.m > len(self.weights) else width
        return absolute_by_differences(self.gradient, self.x, sizes, (problem.lo, problem.hi), width)


def gradient_change(last_g: Vector, last_J: Sparse, g: Vector, J: Sparse, y: Vector) -> Vector:
    """Of the Lagrangian's gradient g − Jᵀy over a step, with y held, as a secant update needs it."""
    change = minus(g, last_g)
    return change if J is last_J else minus(change, minus(J.tdot(y), last_J.tdot(y)))


def has_hessian_matrix(problem: Problem) -> bool:
    """Whether f and the rows give their second derivatives as matrices. Asking plans them."""
    rows = problem.nonlinear
    return problem.objective.hessian_entries is not None and (
        rows is None or rows.function.hessian_entries is not None
    )


def absolute_by_products(product: Operator, sizes: Vector) -> Vector:
    """At most |H| · sizes: the larger of |Hv| for two patterns of signs in v, or 0 if that is not finite."""
    v, largest = np.copysign(sizes, generic_vector(len(sizes))), np.zeros(len(sizes))
    for _ in range(min(len(sizes), 2)):
        image = np.abs(product(v))
        largest, v = np.maximum(largest, np.where(image < np.inf, image, 0.0)), v.copy()
        v[::2] *= -1
    return largest


def absolute_by_differences(gradient: Operator, x: Vector, sizes: Vector, box: Box, width: float) -> Vector:
    """A lower bound on |H| · sizes from gradients within the box, `width` · sizes apart.

    Each difference is taken beside x, so that a kink at x is not mistaken for high curvature.
    """
    lo, hi = box

    def product(v: Vector) -> Vector:
        step = width * v
        step = np.where((lo <= x + 2 * step) & (x + 2 * step <= hi), step, -step)
        near, far = (np.minimum(np.maximum(x + k * step, lo), hi) for k in (1, 2))
        return (gradient(far) - gradient(near)) / width

    return absolute_by_products(product, sizes)
