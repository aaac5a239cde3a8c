"""SLEQP's loops over all constraints, compiled because NumPy's overhead would dominate on small models."""

import numpy as np

from libc.math cimport sqrt

from solver.linalg.sparse cimport Sparse, doubles, flags

cdef double FLAT = 1e-30  # a row's gradient that is shorter than this counts as zero


def distances_to_sides(x, activities, lower, upper, weights):
    """The weighted violation (NaN if a value is), lower − (x, activities) and upper − (x, activities)."""
    cdef int n = len(x), size = len(lower), k
    to_lower, to_upper = np.empty(size), np.empty(size)
    cdef double* below = doubles(to_lower, size)
    cdef double* above = doubles(to_upper, size)
    cdef const double* point = doubles(x, n)
    cdef const double* rows = doubles(activities, size - n)
    cdef const double* low = doubles(lower, size)
    cdef const double* high = doubles(upper, size)
    cdef const double* weight = doubles(weights, size)
    cdef double value, violation = 0
    for k in range(size):
        value = point[k] if k < n else rows[k - n]
        below[k], above[k] = low[k] - value, high[k] - value
        violation += weight[k] * max(below[k], -above[k], 0.0) + 0 * value
    return violation, to_lower, to_upper


def normalize_rows(Sparse J):
    """The rows' lengths, and J with its rows divided by them."""
    lengths, data = np.zeros(J.rows), np.empty(J.entries)
    cdef double* length = doubles(lengths, J.rows)
    cdef double* value = doubles(data, J.entries)
    cdef int i, p
    for p in range(J.entries):
        length[J.index[p]] += J.value[p] * J.value[p]
    for i in range(J.rows):
        length[i] = sqrt(length[i]) if length[i] >= FLAT * FLAT else 1
    for p in range(J.entries):
        value[p] = J.value[p] / length[J.index[p]]
    return lengths, J.with_data(data)


def held_at_vertex(step, Sparse normals, to_lower, to_upper, nonbasic, equalities, violated,
                   double tolerance):
    """W: the nonbasic constraints that the step leaves at a side, not at the radius, and the equalities."""
    cdef int n = normals.columns, size = n + normals.rows, k
    held, activities = np.zeros(size, np.int8), normals.dot(step)
    cdef signed char* sides = flags(held, size)
    cdef const double* d = doubles(step, n)
    cdef const double* rows = doubles(activities, size - n)
    cdef const double* below = doubles(to_lower, size)
    cdef const double* above = doubles(to_upper, size)
    cdef const signed char* candidate = flags(nonbasic, size)
    cdef const signed char* equality = flags(equalities, size)
    cdef const signed char* beyond = flags(violated, size)
    cdef double change
    for k in range(size):
        change = d[k] if k < n else rows[k - n]
        if beyond[k]:
            continue
        if equality[k]:
            sides[k] = -1
        elif candidate[k] and min(change - below[k], above[k] - change) <= tolerance:
            sides[k] = 1 if above[k] - change < change - below[k] else -1
    return held


def clip_to_signs(multipliers, gradient, Sparse normals, held, equalities, double tolerance):
    """Zero the row multipliers of the wrong sign. Return whether any row or bound had a wrong sign."""
    cdef int n = normals.columns, size = n + normals.rows, k
    combined = normals.tdot(multipliers)
    cdef double* y = doubles(multipliers, size - n)
    cdef const double* g = doubles(gradient, n)
    cdef const double* taken = doubles(combined, n)
    cdef const signed char* sides = flags(held, size)
    cdef const signed char* equality = flags(equalities, size)
    cdef bint wrong = False
    for k in range(size):
        if not equality[k] and sides[k] * (g[k] - taken[k] if k < n else y[k - n]) > tolerance:
            wrong = True
            if k >= n:
                y[k - n] = 0
    return wrong
