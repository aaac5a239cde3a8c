"""The three residuals of the check that awards `optimal`, on the model as written.

With g = ∇f(x), J the rows' Jacobian, y the row duals and z the bound duals:

    primal  the largest violation: of row i over max(1, Σⱼ|Jᵢⱼxⱼ|), of bound j over max(1, |xⱼ|)
    dual    ‖g − Jᵀy − z‖∞ / max(1, ‖g‖∞), each entry less what the last digits of x change in it;
            a dual whose sign points at an infinite bound counts as 0
    gap     Σ |dual| · (distance to the bound that its sign points at) / max(1, |f|)

They are necessary. Their floors of 1 depend on the units, so `own_terms` has to agree.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.checks.residuals import complementarity, largest_entry, worst_violation
from solver.linalg.sparse import Sparse
from solver.model.bending import bending
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem

EPSILON = float(np.finfo(float).eps)
LAST_DIGITS = 32 * EPSILON  # a relative change of x that no method can be asked to resolve


class Residuals(NamedTuple):
    """The three relative residuals. `dual` and `gap` are NaN where f was not evaluated."""

    primal: float
    dual: float
    gap: float

    def within(self, tol: float) -> bool:
        return self.primal <= tol and self.dual <= tol and self.gap <= tol


class Balance(NamedTuple):
    """The parts of the optimality conditions at a point."""

    x: Vector
    y: Vector  # less those that point at an infinite side
    gradient: Vector
    jacobian: Sparse
    imbalance: Vector  # |g − Jᵀy − z|
    gap: float


class Check(NamedTuple):
    """A place is a variable's index, or n plus a row's index; it is -1 where the residual is 0."""

    objective: float
    row_activities: Vector
    residuals: Residuals
    worst_primal: int
    worst_dual: int = -1
    worst_gap: int = -1
    balance: Balance | None = None


def check(
    problem: Problem, x: Vector, y: Vector | None = None, z: Vector | None = None, tol: float = 0.0
) -> Check:
    """Measure x with its row duals y and bound duals z. Without duals, f is not evaluated.

    The allowance for rounding takes further gradients, so it is left out where the dual is within `tol`.
    """
    activities, J = problem.matrix.dot(x), row_jacobian(problem, x)
    if problem.nonlinear is not None:
        activities[problem.nonlinear.rows] += problem.nonlinear.function.value(x)

    of_bounds, variable = worst_violation(x, problem.lo, problem.hi, x)
    of_rows, row = worst_violation(activities, problem.bl, problem.bu, J.absolute_dot(x))
    primal, worst_primal = (of_rows, problem.n + row) if of_rows > of_bounds else (of_bounds, variable)
    if y is None or z is None:
        return Check(math.nan, activities, Residuals(primal, math.nan, math.nan), worst_primal)

    f, g = problem.objective.value(x), problem.objective.gradient(x)
    sense = -1.0 if problem.maximize else 1.0
    z, bound_gap, bound_term, variable = complementarity(x, problem.lo, problem.hi, z, sense)
    y, row_gap, row_term, row = complementarity(activities, problem.bl, problem.bu, y, sense)
    balance = Balance(x, y, g, J, np.abs(g - J.tdot(y) - z), bound_gap + row_gap)
    (dual, worst_dual), steepest = largest_entry(balance.imbalance), max(1.0, largest_entry(g)[0])
    if tol * steepest < dual < math.inf:
        forced = LAST_DIGITS * gradient_terms(problem, balance, np.abs(x))
        dual, worst_dual = largest_entry(np.maximum(balance.imbalance - forced, 0.0))
    gap = balance.gap / max(1.0, abs(f)) if math.isfinite(f) else math.nan
    worst_gap = problem.n + row if row_term > bound_term else variable
    residuals = Residuals(primal, dual / steepest, gap)
    return Check(f, activities, residuals, worst_primal, worst_dual, worst_gap, balance)


def gradient_terms(problem: Problem, balance: Balance, sizes: Vector) -> Vector:
    """|H| · sizes for the Hessian of the Lagrangian: exactly for a QP, and else from below."""
    f, rows = problem.objective, problem.nonlinear
    y = None if rows is None else balance.y[rows.rows]
    if isinstance(f, QuadraticForm) and (y is None or not y.any()):
        return f.H.absolute_dot(sizes)

    def gradient(x: Vector) -> Vector:
        g = f.gradient(x)
        return g if rows is None or y is None else g - rows.function.jacobian(x).tdot(y)

    linear_rows = problem.m - (0 if rows is None else len(rows.rows))
    return bending(gradient, balance.x, sizes, (problem.lo, problem.hi), linear_rows > 0)


def row_jacobian(problem: Problem, x: Vector) -> Sparse:
    if problem.nonlinear is None:
        return problem.matrix
    terms, rows = problem.nonlinear.function.jacobian(x), problem.nonlinear.rows
    placed = Sparse(problem.m, problem.n, terms.indptr, np.take(rows, terms.indices), terms.data)
    return Sparse.of(problem.A + placed.to_scipy()) if problem.A.nnz else placed
