"""The first pass: whether an answer meets the optimality conditions to rounding.

Each entry of x and y is uncertain by the last digits of the largest, but by no more than itself. A residual
that this uncertainty explains is rounding (Oettli and Prager, 1964).
"""

from typing import NamedTuple

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from solver.buffers cimport new_vector, reals, record
from solver.checks.residuals cimport worst_entry
from solver.linalg.sparse cimport Sparse

from solver.arrays import Vector
from solver.model.objective import QuadraticForm

cdef double LAST_DIGITS = 32 * DBL_EPSILON
cdef double SOLVED = 1e-12  # the relative error that a refined solve leaves in a multiplier


class BackwardError(NamedTuple):
    """Each error is the largest residual over its rounding, so up to 1 it is rounding."""

    violation: float
    slackness: float  # of the constraints that have a multiplier
    stationarity: float
    of_values: Vector  # the rounding of (x, Jx)
    of_slopes: Vector  # and that of g − Jᵀy


def backward_error(problem, answer):
    """Only a quadratic's gradient is allowed the rounding that comes from x."""
    _, _, z, measured = answer
    x, y, gradient, jacobian, imbalance, _ = measured.balance
    cdef Sparse J = jacobian, H
    cdef Py_ssize_t j, p, n = J.columns, m = J.rows
    cdef const double* point = reals(x, n)
    cdef const double* duals = reals(y, m)
    cdef const double* g = reals(gradient, n)
    cdef const double* r = reals(imbalance, n)
    cdef double* of_value
    cdef double* of_slope
    of_values, of_slopes = new_vector(n + m, &of_value), new_vector(n, &of_slope)
    cdef double size, stationarity = 0, of_x = LAST_DIGITS * worst_entry(point, n).size
    cdef double of_y = LAST_DIGITS * worst_entry(duals, m).size
    for j in range(n):
        of_value[j], of_slope[j] = min(fabs(point[j]), of_x), LAST_DIGITS * fabs(g[j])
        for p in range(J.start[j], J.start[j + 1]):
            size = fabs(duals[J.index[p]])
            of_slope[j] += fabs(J.value[p]) * max(min(size, of_y), SOLVED * size)
    J.multiply_absolute(of_value, of_value + n)
    f = problem.objective
    H = f.H if isinstance(f, QuadraticForm) else None
    for j in range(n):
        if H is not None and r[j] > of_slope[j]:
            for p in range(H.start[j], H.start[j + 1]):
                of_slope[j] += fabs(H.value[p]) * of_value[H.index[p]]
        stationarity = ratio_above(stationarity, r[j], of_slope[j])

    cdef double[2] errors = [0, 0]
    cdef double sense = -1 if problem.maximize else 1
    add_sides(point, reals(problem.lo, n), reals(problem.hi, n), reals(z, n), sense, of_value, n, errors)
    add_sides(reals(measured.row_activities, m), reals(problem.bl, m), reals(problem.bu, m), duals, sense,
              of_value + n, m, errors)
    return record(BackwardError, (errors[0], errors[1], stationarity, of_values, of_slopes))


cdef void add_sides(const double* value, const double* lower, const double* upper, const double* dual,
                    double sense, const double* rounding, Py_ssize_t count, double* errors) noexcept:
    cdef Py_ssize_t k
    cdef double slack
    for k in range(count):
        errors[0] = ratio_above(errors[0], max(lower[k] - value[k], value[k] - upper[k]), rounding[k])
        slack = value[k] - lower[k] if sense * dual[k] > 0 else upper[k] - value[k]
        if dual[k] != 0 and slack < INFINITY:
            errors[1] = ratio_above(errors[1], slack, rounding[k])


cdef inline double ratio_above(double least, double part, double whole) noexcept:
    return part / whole if part > least * whole else least
