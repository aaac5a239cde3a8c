"""The first pass: whether an answer meets the optimality conditions to rounding.

Each entry of x and y has its own rounding error. A linear solve adds that of the largest entry, which is
capped at 1e-9 and at twice the entry itself. A residual that these perturbations can explain counts as
rounding (Oettli and Prager, 1964).
"""

from typing import NamedTuple

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from solver.buffers cimport new_vector, reals, record
from solver.checks.norms cimport worst_entry
from solver.linalg.sparse cimport Sparse

from solver.arrays import Vector
from solver.model.objective import QuadraticForm

cdef double FEASIBLE, LAST_DIGITS, NEAR_SIDE, ROUNDING
from solver.constants import FEASIBLE, LAST_DIGITS, NEAR_SIDE, ROUNDING

cdef double CANCELLING = 1e2, FAR_OUT = 1e7  # thresholds on |x|ᵀ|H||x| / (|c| + |g|)ᵀ|x|, for `may_hide_ray`


class BackwardError(NamedTuple):
    """Each error is the largest ratio of a residual to its rounding bound, so up to 1 it is rounding."""

    violation: float
    slackness: float  # of the constraints that have a multiplier
    stationarity: float
    off_side: float  # the largest absolute violation or slack, which the ratios miss where x is huge
    may_hide_ray: bool  # whether x is so large that its rounding could hide the slope along a ray
    of_values: Vector  # the rounding bound of (x, Jx)
    of_slopes: Vector  # the rounding bound of g − Jᵀy


def backward_error(problem, answer):
    """The rounding of x is propagated to the gradient only if f is quadratic."""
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
    cdef double size, stationarity = 0
    cdef double of_x = min(LAST_DIGITS * worst_entry(point, n).size, NEAR_SIDE)
    cdef double of_y = LAST_DIGITS * max(worst_entry(duals, m).size, worst_entry(g, n).size)
    for j in range(n):
        of_value[j] = ROUNDING * fabs(point[j]) + min(2 * fabs(point[j]), of_x)
        of_slope[j] = LAST_DIGITS * fabs(g[j])
        for p in range(J.start[j], J.start[j + 1]):
            size = fabs(duals[J.index[p]])
            of_slope[j] += fabs(J.value[p]) * (LAST_DIGITS * size + min(FEASIBLE * size + min(2 * size, of_y), NEAR_SIDE))
    J.multiply_absolute(of_value, of_value + n)
    f = problem.objective
    H = f.H if isinstance(f, QuadraticForm) else None
    cdef const double* c = NULL if H is None else reals(f.c, n)
    cdef const double* lo = reals(problem.lo, n)
    cdef const double* hi = reals(problem.hi, n)
    cdef double bends = 0, costs = 0, slopes = 0, curvature = 0
    for j in range(n):
        if H is not None:
            size = 0
            for p in range(H.start[j], H.start[j + 1]):
                of_slope[j] += fabs(H.value[p]) * of_value[H.index[p]]
                size += fabs(H.value[p] * point[H.index[p]])
            of_slope[j] += LAST_DIGITS * size
            if (hi[j] if point[j] > 0 else -lo[j]) == INFINITY:
                bends += size * fabs(point[j])
                costs, slopes = costs + fabs(c[j] * point[j]), slopes + fabs(g[j] * point[j])
                curvature += (g[j] - c[j]) * point[j]
        stationarity = ratio_above(stationarity, r[j], of_slope[j])

    cdef double[3] errors = [0, 0, 0]
    cdef double sense = -1 if problem.maximize else 1
    add_sides(point, lo, hi, reals(z, n), sense, of_value, n, errors)
    add_sides(reals(measured.row_activities, m), reals(problem.bl, m), reals(problem.bu, m), duals, sense,
              of_value + n, m, errors)
    # At distance t along a ray, |x|ᵀ|H||x| grows as t² and |c|ᵀ|x| as t, while xᵀHx stays constant.
    cdef double t = bends / (costs + slopes) if costs > 0 else 0
    cdef bint on_ray = t > FAR_OUT or (t > CANCELLING and t * fabs(curvature) < CANCELLING * costs)
    return record(BackwardError, (errors[0], errors[1], stationarity, errors[2], on_ray, of_values, of_slopes))


cdef void add_sides(const double* value, const double* lower, const double* upper, const double* dual,
                    double sense, const double* rounding, Py_ssize_t count, double* errors) noexcept:
    """Update `errors`: violation / rounding, slack / rounding, and the largest absolute one of either."""
    cdef Py_ssize_t k
    cdef double slack, excess
    for k in range(count):
        if (excess := max(lower[k] - value[k], value[k] - upper[k])) > 0:
            errors[0] = ratio_above(errors[0], excess, rounding[k])
            errors[2] = max(errors[2], excess - LAST_DIGITS * fabs(value[k]))
        slack = value[k] - lower[k] if sense * dual[k] > 0 else upper[k] - value[k]
        if dual[k] != 0 and slack < INFINITY:
            errors[1] = ratio_above(errors[1], slack, rounding[k])
            errors[2] = max(errors[2], slack - LAST_DIGITS * fabs(value[k]))


cdef inline double ratio_above(double least, double part, double whole) noexcept:
    return part / whole if part > least * whole else least
