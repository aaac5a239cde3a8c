"""A primal-dual point of the barrier method, and how far it is from the optimality conditions."""

from typing import NamedTuple

from solver.arrays import Vector


class Iterate(NamedTuple):
    """A point, or a step from one."""

    v: Vector  # x, and then a slack for each row
    t: Vector  # the distance to each side
    z: Vector  # the multiplier of each side
    y: Vector  # the rows' multipliers


class Errors(NamedTuple):
    """The dual error and the products t·z are scaled as in (5), where the multipliers are large."""

    imbalance: Vector  # g − Jᵀy
    residual: Vector  # c(x) − slack
    theta: float  # its ℓ₁ norm on the nonlinear rows
    primal: float  # the residual's ∞-norm on the nonlinear rows
    dual: float
    primal_squares: float  # mean squares, of the primal residual here and the dual one below
    dual_squares: float
    least_product: float
    mean_product: float
    largest_product: float
    product_scale: float
    largest_y: float
    active: int  # the number of equalities, and of sides with t < z
