"""The primal and dual residuals and the gap, on the model as written.

With g = ∇f(x), J the rows' Jacobian, y the row duals and z the bound duals:

    primal  the largest violation: of row i over max(1, Σⱼ|Jᵢⱼxⱼ|), of bound j over max(1, |xⱼ|)
    dual    ‖g − Jᵀy − z‖∞ / max(1, ‖g‖∞), each entry less what the last digits of x change in it;
            a dual whose sign points at an infinite bound counts as 0
    gap     Σ |dual| · (distance to the bound that its sign points at) / max(1, |f|)

They are necessary. Their floors of 1 depend on the units, so the verifier also tries to refute the answer.
"""

from typing import NamedTuple

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite

from solver.buffers cimport new_vector, reals, record
from solver.checks.norms cimport Worst, worst_entry
from solver.linalg.sparse cimport Sparse

from solver.arrays import Vector
from solver.linalg import compensated
from solver.linalg.assembly import Sum
from solver.model.lagrangian import Lagrangian
from solver.model.objective import QuadraticForm

cdef double CANCELLED = 1e-5  # a sum below this share of its terms is recomputed in double-double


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
    y: Vector  # with zeros where the sign selects an infinite side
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


class Answer(NamedTuple):
    """A point on the model as written, with its row duals, its bound duals and its residuals."""

    x: Vector
    y: Vector
    z: Vector
    check: Check


def check(problem, x, y=None, z=None, double tol=0.0):
    """Measure x with its row duals y and bound duals z. Without duals, f is not evaluated.

    The allowance for rounding takes further gradients, so it is left out where the dual is within `tol`.
    """
    cdef Sparse A = problem.matrix, J = A
    cdef Py_ssize_t j, n = A.columns, m = A.rows
    cdef const double* point = reals(x, n)
    cdef const double* lo = reals(problem.lo, n)
    cdef const double* hi = reals(problem.hi, n)
    cdef const double* bl = reals(problem.bl, m)
    cdef const double* bu = reals(problem.bu, m)
    cdef double* values
    cdef double* of_rows  # their terms, and then their duals
    activities, kept = new_vector(m, &values), new_vector(m, &of_rows)
    A.multiply(point, values)
    A.multiply_absolute(point, of_rows)
    if any_cancelled(values, of_rows, m):
        activities[:] = compensated.dot(A, x)[0]
    if problem.nonlinear is not None:
        J = row_jacobian(problem, x)
        activities[problem.nonlinear.rows] += problem.nonlinear.function.value(x)
        J.multiply_absolute(point, of_rows)
    cdef Worst primal = worse(violation(point, lo, hi, point, n), violation(values, bl, bu, of_rows, m), n)
    if y is None or z is None:
        return Check(NAN, activities, Residuals(primal.size, NAN, NAN), primal.place)

    cdef double f = value_as_written(problem.objective, x), sense = -1 if problem.maximize else 1
    gradient = problem.objective.gradient(x)
    cdef const double* g = reals(gradient, n)
    cdef double* r
    cdef double bound_gap = 0, row_gap = 0
    imbalance = new_vector(n, &r)
    cdef Worst of_bounds = complementarity(point, lo, hi, reals(z, n), sense, n, r, &bound_gap)
    cdef Worst gap = worse(of_bounds, complementarity(values, bl, bu, reals(y, m), sense, m, of_rows, &row_gap), n)
    for j in range(n):
        r[j] = fabs(g[j] - column_product(J, j, of_rows) - r[j])
    balance = record(Balance, (x, kept, gradient, J, imbalance, bound_gap + row_gap))
    cdef Worst dual = worst_entry(r, n)
    cdef double steepest = max(1.0, worst_entry(g, n).size)
    if tol * steepest < dual.size < INFINITY:
        with np.errstate(all="ignore"):
            beyond = np.maximum(imbalance - Lagrangian(problem, x, kept).gradient_rounding(), 0.0)
        dual = worst_entry(reals(beyond, n), n)
    gap.size = (bound_gap + row_gap) / max(1.0, fabs(f)) if isfinite(f) else NAN
    residuals = record(Residuals, (primal.size, dual.size / steepest, gap.size))
    return record(Check, (f, activities, residuals, primal.place, dual.place, gap.place, balance))


def with_bound_duals(problem, x, y, double tol):
    """The answer whose bound duals are the reduced costs, at the active bounds where the sign is right."""
    J = problem.matrix if problem.nonlinear is None else row_jacobian(problem, x)
    reduced = problem.objective.gradient(x) - J.tdot(y)
    z = np.where(x == np.where((reduced > 0) != problem.maximize, problem.lo, problem.hi), reduced, 0.0)
    return Answer(x, y, z, check(problem, x, y, z, tol))


cpdef double value_as_written(f, x) except? -1:
    """f(x). An expanded quadratic is evaluated more accurately if its terms cancel, far from the origin."""
    if not isinstance(f, QuadraticForm):
        return f.value(x)
    cdef Sparse H = f.H
    cdef const double* point = reals(x, H.columns)
    cdef const double* c = reals(f.c, H.columns)
    cdef double value = f.constant, terms = fabs(value), product, sizes, term
    cdef int j, p
    for j in range(H.columns):
        if point[j] != 0:
            product = sizes = 0
            for p in range(H.start[j], H.start[j + 1]):
                term = H.value[p] * point[H.index[p]]
                product, sizes = product + term, sizes + fabs(term)
            value += (product / 2 + c[j]) * point[j]
            terms += (sizes / 2 + fabs(c[j])) * fabs(point[j])
    if not fabs(value) < CANCELLED * terms:
        return value
    return compensated.quadratic_form(H, x, f.c, f.constant) if f.written is None else f.written.value(x)


cdef bint any_cancelled(const double* sums, const double* terms, Py_ssize_t count) noexcept:
    """Whether any max(|sum|, 1) is tiny beside its terms. The floor skips active rows that sum to 0."""
    cdef Py_ssize_t i
    for i in range(count):
        if max(fabs(sums[i]), 1.0) < CANCELLED * terms[i] < INFINITY:
            return True
    return False


cdef inline Worst worse(Worst of_bounds, Worst of_rows, Py_ssize_t n) noexcept:
    return Worst(of_rows.size, n + of_rows.place) if of_rows.size > of_bounds.size else of_bounds


cdef inline double column_product(Sparse J, Py_ssize_t j, const double* y) noexcept:
    cdef double total = 0
    cdef int p
    for p in range(J.start[j], J.start[j + 1]):
        total += J.value[p] * y[J.index[p]]
    return total


cdef Worst violation(const double* value, const double* lower, const double* upper, const double* size,
                     Py_ssize_t count) noexcept:
    """The largest violation, each divided by max(1, |size|)."""
    cdef Worst worst = Worst(0, -1)
    cdef Py_ssize_t i
    cdef double excess
    for i in range(count):
        if not isfinite(value[i]):
            return Worst(INFINITY, i)
        excess = max(lower[i] - value[i], value[i] - upper[i])
        if excess > 0 and isfinite(size[i]):
            excess /= max(1.0, fabs(size[i]))
        if excess > worst.size:
            worst = Worst(excess, i)
    return worst


cdef Worst complementarity(const double* value, const double* lower, const double* upper, const double* dual,
                           double sense, Py_ssize_t count, double* kept, double* total) noexcept:
    """The largest |dual| · distance. All are added to `total`, and the duals that count are `kept`."""
    cdef Worst worst = Worst(0, -1)
    cdef Py_ssize_t i
    cdef double side, term
    for i in range(count):
        kept[i] = term = 0
        side = lower[i] if sense * dual[i] > 0 else upper[i]
        if not isfinite(dual[i]):
            term = INFINITY
        elif dual[i] != 0 and isfinite(side):
            kept[i], term = dual[i], fabs(dual[i] * (value[i] - side))
        total[0] += term
        if term > worst.size:
            worst = Worst(term, i)
    return worst


cdef Sparse row_jacobian(problem, x):
    terms, rows = problem.nonlinear.function.jacobian(x), problem.nonlinear.rows
    if problem.matrix.entries:
        return Sum(rows).of(problem.matrix, terms)
    return Sparse(problem.m, problem.n, terms.indptr, np.take(rows, terms.indices), terms.data)
