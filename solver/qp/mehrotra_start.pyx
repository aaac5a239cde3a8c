"""Mehrotra's starting point (1992): least-squares x and y, with slacks and multipliers shifted inside."""

from libc.math cimport INFINITY, exp, fabs, log

cdef double FAR_SIDE, MOST_PROXIMAL, NEAR_SIDE
from solver.constants import FAR_SIDE, MOST_PROXIMAL, NEAR_SIDE

cdef double FREE_WEIGHT = 1e-2  # a free variable moves more readily than a bounded one
# A start that is too near the boundary costs many iterations, and one that is too far costs few. So the
# shifts are at least these shares of ‖x‖∞, of the typical distance to a side, and of ‖∇f‖∞.
cdef double X_SHARE = 1e-2, SIDE_SHARE = 0.1, GRADIENT_SHARE = 0.1
cdef double DEEPER = 1e3


cdef int choose_start(InteriorIterate point, double* rhs, double* solution, bint deep) except -1 nogil:
    """A `deep` start takes its scale from all the sides, however far, and lies much deeper inside."""
    cdef const double* low = point.region.low
    cdef const double* high = point.region.high
    cdef double* x = point.v
    cdef double curvature = 0, steepest = 0
    cdef int n = point.n, k, s
    cdef bint free
    for k in range(n):
        x[k] = min(max(0.0, low[k]), high[k])
        curvature += point.kkt.curvature[k]
    if point.sides == 0:  # then a Newton step solves the problem from anywhere
        return 0
    # Distance is weighted so that it neither hides H nor is hidden by it.
    cdef double weight = curvature / n if curvature > 0 else 1
    point.kkt.graph.multiply_transposed(x, point.values)
    for k in range(point.size):
        point.kkt.present[k] = point.present[k]
        if k < n:
            free = low[k] == -INFINITY and high[k] == INFINITY
            point.kkt.diagonal[k], rhs[k] = point.kkt.curvature[k] + weight * (FREE_WEIGHT if free else 1), 0
        else:
            point.kkt.diagonal[k] = -1 / weight if low[k] < high[k] else 0
            rhs[k] = min(max(point.values[k], low[k]), high[k]) - point.values[k]
    point.kkt.factorize(0, MOST_PROXIMAL / weight, True)
    point.kkt.factor.solve_into(rhs, solution)
    for k in range(n):
        x[k] += solution[k]

    point.kkt.graph.multiply_transposed(x, point.values)
    for k in range(point.size):
        rhs[k] = -(point.values[k] + point.kkt.curvature[k] * x[k] + point.c[k]) if k < n else 0
        steepest = max(steepest, fabs(rhs[k]))
    point.kkt.factor.solve_into(rhs, solution)
    for k in range(n, point.size):
        point.v[k] = solution[k]
    for s in range(point.sides):
        k = point.constraint[s]
        point.t[s] = point.sign[s] * ((x[k] if k < n else point.values[k]) - point.bound[s])
        point.z[s] = -point.sign[s] * (weight * solution[k] if k < n else solution[k])
        if -INFINITY < low[k] and high[k] < INFINITY:
            point.z[s] = max(point.z[s], 0.0)
    steepest = steepest if steepest > 0 else 1
    shift_inside(point, DEEPER * steepest if deep else steepest, INFINITY if deep else FAR_SIDE)
    return 0


cdef void shift_inside(InteriorIterate point, double steepest, double reach) noexcept nogil:
    cdef double* t = point.t
    cdef double* z = point.z
    cdef double size = 1, logs = 0, count = 0, product = 0, t_sum = 0, z_sum = 0
    cdef int j, s
    for j in range(point.n):
        size = max(size, fabs(point.v[j]))
    cdef double t_shift = X_SHARE * size, z_shift = GRADIENT_SHARE * steepest
    for s in range(point.sides):
        t_shift, z_shift = max(t_shift, -1.5 * t[s]), max(z_shift, -1.5 * z[s])
        if NEAR_SIDE * size < t[s] < reach * size:
            logs, count = logs + log(t[s]), count + 1
    if count > 0:
        t_shift = max(t_shift, SIDE_SHARE * exp(logs / count))
    cdef double far = reach * max(size, t_shift), near = 0
    for s in range(point.sides):
        t[s], z[s] = t[s] + t_shift, z[s] + z_shift
        point.near[s] = t[s] <= far
        if point.near[s]:
            product, t_sum, z_sum, near = product + t[s] * z[s], t_sum + t[s], z_sum + z[s], near + 1
    for s in range(point.sides):
        if point.near[s]:
            t[s], z[s] = t[s] + product / z_sum / 2, z[s] + product / t_sum / 2
        else:
            z[s] = (product / near if near > 0 else t_shift * z_shift) / t[s]


cdef void lean_to(InteriorIterate point, const double* x, const double* y, double share, double* work) noexcept:
    """Go this share of the way to a nearby model's solution, as Skajaa, Andersen and Ye (2013) do."""
    cdef int n = point.n, k, s
    cdef double value, dual
    for k in range(point.size):
        work[k] = x[k] if k < n else -y[k - n]
        if point.present[k]:
            point.v[k] += share * (work[k] - point.v[k])
    point.kkt.graph.multiply_transposed(work, point.values)
    for s in range(point.sides):
        k = point.constraint[s]
        if k < n:
            value, dual = x[k], point.values[k] + point.kkt.curvature[k] * x[k] + point.c[k]
        else:
            value, dual = point.values[k], y[k - n]
        point.t[s] += share * (max(point.sign[s] * (value - point.bound[s]), 0.0) - point.t[s])
        point.z[s] += share * (max(point.sign[s] * dual, 0.0) - point.z[s])
