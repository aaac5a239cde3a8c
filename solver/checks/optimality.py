"""The one check that awards `optimal`, made on the model as written.

With g = ∇f(x), J the rows' Jacobian, y the row duals and z the bound duals:

    primal  the largest violation: of row i over max(1, Σⱼ|Jᵢⱼxⱼ|), of bound j over max(1, |xⱼ|)
    dual    ‖g − Jᵀy − z‖∞ / max(1, ‖g‖∞); a dual whose sign points at an infinite bound counts as 0
    gap     Σ |dual| · (distance to the bound that its sign points at) / max(1, |f|)
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.checks.residuals import complementarity, largest_entry, worst_violation
from solver.linalg.sparse import Sparse
from solver.model.problem import Problem


class Residuals(NamedTuple):
    """The three relative residuals. `dual` and `gap` are NaN where f was not evaluated."""

    primal: float
    dual: float
    gap: float

    def within(self, tol: float) -> bool:
        return self.primal <= tol and self.dual <= tol and self.gap <= tol


class Check(NamedTuple):
    """A place is a variable's index, or n plus a row's index; it is -1 where the residual is 0."""

    objective: float
    row_activities: Vector
    residuals: Residuals
    worst_primal: int
    worst_dual: int
    worst_gap: int


def check(problem: Problem, x: Vector, y: Vector | None = None, z: Vector | None = None) -> Check:
    """Measure x with its row duals y and bound duals z. Without duals, f is not evaluated."""
    A = Sparse.of(problem.A)
    activities = A.dot(x)
    if problem.nonlinear is not None:
        activities[problem.nonlinear.rows] += problem.nonlinear.function.value(x)
        A = _jacobian(problem, x)

    of_bounds, variable = worst_violation(x, problem.lo, problem.hi, x)
    of_rows, row = worst_violation(activities, problem.bl, problem.bu, A.absolute_dot(x))
    primal, worst_primal = (of_rows, problem.n + row) if of_rows > of_bounds else (of_bounds, variable)
    if y is None or z is None:
        return Check(math.nan, activities, Residuals(primal, math.nan, math.nan), worst_primal, -1, -1)

    f, g = problem.objective.value(x), problem.objective.gradient(x)
    sense = -1.0 if problem.maximize else 1.0
    z, bound_gap, bound_term, variable = complementarity(x, problem.lo, problem.hi, z, sense)
    y, row_gap, row_term, row = complementarity(activities, problem.bl, problem.bu, y, sense)
    stationarity, worst_dual = largest_entry(g - A.tdot(y) - z)
    dual = stationarity / max(1.0, largest_entry(g)[0])
    gap = (bound_gap + row_gap) / max(1.0, abs(f)) if math.isfinite(f) else math.nan
    worst_gap = problem.n + row if row_term > bound_term else variable
    return Check(f, activities, Residuals(primal, dual, gap), worst_primal, worst_dual, worst_gap)


def _jacobian(problem: Problem, x: Vector) -> Sparse:
    assert problem.nonlinear is not None
    terms, rows = problem.nonlinear.function.jacobian(x), problem.nonlinear.rows
    placed = Sparse(problem.m, problem.n, terms.indptr, np.take(rows, terms.indices), terms.data)
    return Sparse.of(problem.A + placed.to_scipy())
