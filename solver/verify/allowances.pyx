"""How much of a residual, a gain or a violation near an answer is no evidence against it."""

from libc.math cimport fabs

from solver.buffers cimport new_vector, reals
from solver.checks.norms cimport worst_entry
from solver.linalg.sparse cimport Sparse, flags
from solver.verify.centred cimport Centred

cdef double EPSILON, LAST_DIGITS, RESOLVED, SHARE
from solver.constants import EPSILON, LAST_DIGITS
from solver.verify.thresholds import RESOLVED, SHARE

cdef double LEAST_REACH = 1e-2  # of the largest variable: how far one that is near 0 may go


def first_order_gain(Centred centred):
    """What the residual r would gain if each variable moved by its whole size."""
    cdef int j, n = centred.n
    cdef const double* x = reals(centred.x, n)
    cdef const double* r = reals(centred.r, n)
    cdef const double* way = reals(centred.way, n)
    cdef double gain = 0, least = LEAST_REACH * worst_entry(x, n).size
    for j in range(n):
        gain += fabs(r[j]) * max(fabs(x[j]), way[j], least)
    return gain


def allowed_slopes(Centred centred):
    """For each entry of r, its rounding and a small share of its own terms."""
    cdef Sparse J = centred.J
    cdef int j, p, n = centred.n
    cdef const double* g = reals(centred.g, n)
    cdef const double* y = reals(centred.duals, centred.size) + n
    cdef const double* rounding = reals(centred.error.of_slopes, n)
    cdef double* allowed
    cdef double size, share = SHARE * centred.tol, of_largest = RESOLVED * centred.tol * worst_entry(y, centred.m).size
    out = new_vector(n, &allowed)
    for j in range(n):
        allowed[j] = rounding[j] + share * fabs(g[j])
        for p in range(J.start[j], J.start[j + 1]):
            size = fabs(y[J.index[p]])
            allowed[j] += fabs(J.value[p]) * (share * size + min(2 * size, of_largest))
    return out


def unresolved_gain(Centred centred, curvatures, step, resolutions):
    """The gain to ignore: that of the part of the step below `resolutions`, plus rounding since the start."""
    cdef int j, n = centred.n
    cdef const double* d = reals(step, n)
    cdef const double* r = reals(centred.r, n)
    cdef const double* way = reals(centred.way, n)
    cdef const double* curvature = reals(curvatures, n)
    cdef const double* resolution = reals(resolutions, n)
    cdef double part, gain = 0, since_start = 0
    for j in range(n):
        if d[j] != 0:
            part = min(fabs(d[j]), resolution[j])
            gain += part * (fabs(r[j]) + curvature[j] * part / 2)
            since_start += curvature[j] * way[j] * way[j]
    return gain + min(EPSILON * since_start, centred.tol * centred.tol)


def fall_of_terms(before, after, double tol):
    """The decrease of a sum, the size of the terms that change, and Σ min(tol · |term|, its change)."""
    cdef Py_ssize_t k, count = len(before)
    cdef const double* old = reals(before, count)
    cdef const double* new = reals(after, count)
    cdef double fall = 0, changed = 0, excused = 0
    for k in range(count):
        if old[k] != new[k]:
            fall, changed = fall + (old[k] - new[k]), changed + fabs(old[k])
            excused += min(tol * fabs(old[k]), fabs(old[k] - new[k]))
    return fall, changed, excused


def gain_of_rows(Centred centred, step, changes):
    """What the binding rows' changes gain at their multipliers; its rounding; and what the tolerance excuses."""
    cdef int i, n = centred.n, m = centred.m
    cdef const double* change = reals(changes, m)
    cdef const double* y = reals(centred.duals, n + m) + n
    cdef const double* of_value = reals(centred.error.of_values, n + m) + n
    cdef const double* row_size = reals(centred.row_sizes, m)
    cdef const signed char* is_binding = flags(centred.is_binding, n + m) + n
    cdef double* moves
    cdef double gain = 0, rounding = 0, excused = 0
    work = new_vector(m, &moves)
    centred.J.multiply_absolute(reals(step, n), moves)
    for i in range(m):
        gain -= y[i] * is_binding[i] * change[i]
        rounding += fabs(y[i]) * min(moves[i], of_value[i])
        excused += fabs(y[i]) * min(moves[i], SHARE * centred.tol * row_size[i])
    return gain, rounding, excused


def rows_hold(Centred centred, Sparse J, point, units, changes, lower, upper):
    """Whether a trial point's rows are within these sides. It is allowed far less violation than an answer."""
    cdef int i, j, n = centred.n, m = centred.m
    cdef const double* x = reals(point, n)
    cdef const double* centre = reals(centred.x, n)
    cdef const double* unit = reals(units, n)
    cdef const double* resolution = reals(centred.resolution, n)
    cdef const double* row_size = reals(centred.row_sizes, m)
    cdef const double* change = reals(changes, m)
    cdef const double* low = reals(lower, n + m) + n
    cdef const double* high = reals(upper, n + m) + n
    cdef double* size
    cdef double slack, longest = 0
    work = new_vector(n + m, &size)
    for j in range(n):
        longest = max(longest, fabs((x[j] - centre[j]) * unit[j]))
    for j in range(n):
        size[j] = LAST_DIGITS * (fabs(x[j]) + longest / unit[j]) + resolution[j]
    J.multiply_absolute(size, size + n)
    for i in range(m):
        slack = size[n + i] + max(RESOLVED * centred.tol, LAST_DIGITS) * row_size[i]
        if not (low[i] - change[i] <= slack and change[i] - high[i] <= slack):
            return False
    return True


def is_on_sides(values, duals, lower, upper, double sense, terms, double share):
    """Whether each value with a dual is at the side that its sign points at, to a share of max(terms, 1)."""
    cdef Py_ssize_t k, count = len(values)
    cdef const double* value = reals(values, count)
    cdef const double* dual = reals(duals, count)
    cdef const double* low = reals(lower, count)
    cdef const double* high = reals(upper, count)
    cdef const double* size = reals(terms, count)
    for k in range(count):
        if dual[k] != 0 and fabs(value[k] - (low[k] if sense * dual[k] > 0 else high[k])) > share * max(size[k], 1.0):
            return False
    return True
