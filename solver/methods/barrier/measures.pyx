"""What the barrier method measures at its start, at each trial point and at each step."""

from libc.math cimport INFINITY, exp2, fabs, floor, log2

from solver.buffers cimport new_indices, new_vector, reals, zero_vector
from solver.linalg.sparse cimport Sparse, flags, ints
from solver.model.polyhedron cimport Polyhedron

cdef double STEEPEST = 100  # f and each row are scaled down to this gradient at the start (section 3.8)
cdef double FLATTEST = 0.1  # a row is scaled up if its gradient and its distance from its side are both below this


def theta(c, v, curved):
    """The ℓ₁ norm of c − slack on the nonlinear rows. v has the variables and then the slacks."""
    cdef Py_ssize_t i, m = len(c), size = len(v)
    cdef const double* value = reals(c, m)
    cdef const double* slack = reals(v, size) + (size - m)
    cdef const signed char* is_curved = flags(curved, m)
    cdef double total = 0
    for i in range(m):
        total += fabs(value[i] - slack[i]) * is_curved[i]
    return total


def largest_violation(c, lower, upper, weights):
    """Of the rows, each over its weight. The sides of the variables come first."""
    cdef Py_ssize_t i, m = len(c), size = len(lower)
    cdef const double* value = reals(c, m)
    cdef const double* low = reals(lower, size) + (size - m)
    cdef const double* high = reals(upper, size) + (size - m)
    cdef const double* weight = reals(weights, m)
    cdef double largest = 0
    for i in range(m):
        largest = max(largest, max(low[i] - value[i], value[i] - high[i]) / weight[i])
    return largest


def step_drift(Sparse J, at, step, residual, rows, least_terms):
    """The most by which a step misses these rows, relative to their terms, and the right side that mends it."""
    cdef int j, k, i, n = J.columns, m = J.rows, count = len(rows)
    cdef const double* v = reals(at.v, n + m)
    cdef const double* dv = reals(step.v, n + m)
    cdef const double* r = reals(residual, m)
    cdef const double* least = reals(least_terms, count)
    cdef const int* row = ints(rows, count)
    cdef double* size
    cdef double* rhs
    cdef double drift, largest = 0
    work, right_side = new_vector(n + 2 * m, &size), zero_vector(n + m, &rhs)
    cdef double* change = size + n
    cdef double* terms = change + m
    for j in range(n):
        size[j] = fabs(v[j]) + fabs(dv[j])
    J.multiply(dv, change)
    J.multiply_absolute(size, terms)
    for k in range(count):
        i = row[k]
        rhs[n + i] = -(change[i] - dv[n + i] + r[i])
        drift = fabs(rhs[n + i]) / max(terms[i], least[k])
        largest = max(largest, drift) if drift < INFINITY else INFINITY
    return largest, right_side


def slack_gap(Polyhedron region, v):
    """How far the rows that have a side are from their slacks, relative to their terms."""
    cdef const double* value = reals(v, region.size)
    cdef double gap, largest = 0
    cdef int k
    region.evaluate(value)
    for k in range(region.n, region.size):
        if region.low[k] > -INFINITY or region.high[k] < INFINITY:
            gap = fabs(region.values[k] - value[k]) / max(region.terms[k], min(region.one[k], 1.0))
            largest = max(largest, gap) if gap < INFINITY else INFINITY
    return largest


def largest_term(Sparse H, x, gradient, moves):
    """The largest entry of |g| + |H| · max(|x|, 1), over the variables that can move."""
    cdef int j, p, n = H.columns
    cdef const double* point = reals(x, n)
    cdef const double* g = reals(gradient, n)
    cdef const signed char* can_move = flags(moves, len(moves))
    cdef double terms, largest = 0
    for j in range(n):
        terms = fabs(g[j])
        for p in range(H.start[j], H.start[j + 1]):
            terms += fabs(H.value[p]) * max(fabs(point[H.index[p]]), 1.0)
        largest = max(largest, terms) if can_move[j] else largest
    return largest


def scales_at(point, lower, upper):
    """The powers of two for f and for each row, from their gradients at this point."""
    cdef Sparse J = point.J
    cdef int i, p, n = J.columns, m = J.rows
    cdef const double* c = reals(point.c, m)
    cdef const double* g = reals(point.g, n)
    cdef const double* low = reals(lower, n + m) + n
    cdef const double* high = reals(upper, n + m) + n
    cdef double* weight
    cdef double to_side, size, steepest = STEEPEST
    weights = zero_vector(m, &weight)
    for p in range(J.entries):
        weight[J.index[p]] = max(weight[J.index[p]], fabs(J.value[p]))
    for i in range(m):
        to_side = min(fabs(c[i] - low[i]), fabs(c[i] - high[i]))
        size = max(weight[i], to_side if to_side < INFINITY else 0)
        weight[i] = power_of_two((FLATTEST / size if 0 < size < FLATTEST else 1) * STEEPEST / max(weight[i], STEEPEST))
    for i in range(n):
        steepest = max(steepest, fabs(g[i]))
    return power_of_two(STEEPEST / steepest), weights


cdef inline double power_of_two(double value) noexcept:
    return exp2(floor(log2(value)))


def defined_variables(Sparse H, Sparse J, lower, upper, curved):
    """The free variables without curvature whose only row is a nonlinear equation, at most one for each row."""
    cdef int i, j, count = 0, n = J.columns, m = J.rows
    cdef const double* low = reals(lower, n + m)
    cdef const double* high = reals(upper, n + m)
    cdef int* variable
    variables, open_rows = new_indices(n, &variable), curved.copy()
    cdef signed char* is_open = flags(open_rows, m)
    for j in range(n):
        if low[j] == -INFINITY and high[j] == INFINITY and J.start[j + 1] == J.start[j] + 1 and H.start[j + 1] == H.start[j]:
            i = J.index[J.start[j]]
            if is_open[i] and low[n + i] == high[n + i] and J.value[J.start[j]] != 0:
                variable[count], is_open[i] = j, False
                count += 1
    return variables[:count]
