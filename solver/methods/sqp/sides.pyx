"""The sides of SQP's step, the point at its end, and the rows' violations."""

from libc.math cimport fabs

from solver.buffers cimport new_vector, reals
from solver.linalg.sparse cimport Sparse, ints
from solver.model.polyhedron cimport Polyhedron

cdef double SUM_ROUNDING
from solver.constants import SUM_ROUNDING


def row_sides(Polyhedron region, Sparse J, x, values):
    """The sides of Jd, for rows with these values. One that is only rounding is 0, since d = 0 must fit."""
    cdef int i, n = region.n, m = region.m
    cdef const double* c = reals(values, m)
    cdef double* low
    cdef double* high
    cdef double rounding
    lower, upper = new_vector(m, &low), new_vector(m, &high)
    J.multiply_absolute(reals(x, n), low)
    for i in range(m):
        rounding, low[i], high[i] = SUM_ROUNDING * low[i], region.low[n + i] - c[i], region.high[n + i] - c[i]
        low[i], high[i] = low[i] if fabs(low[i]) > rounding else 0, high[i] if fabs(high[i]) > rounding else 0
    return lower, upper


def end_of(Polyhedron region, x, step, double length):
    """x + length · step. A whole step lands exactly on the bounds that it reaches."""
    cdef int j, n = region.n
    cdef const double* point = reals(x, n)
    cdef const double* d = reals(step, n)
    cdef double* end
    out = new_vector(n, &end)
    for j in range(n):
        end[j] = min(max(point[j] + length * d[j], region.low[j]), region.high[j])
        if length == 1 and d[j] <= region.low[j] - point[j]:
            end[j] = region.low[j]
        elif length == 1 and d[j] >= region.high[j] - point[j]:
            end[j] = region.high[j]
    return out


def violations(Polyhedron region, values, rows):
    """Of these rows, given the values of all."""
    cdef int k, count = len(rows)
    cdef const double* c = reals(values, region.m)
    cdef const int* row = ints(rows, count)
    cdef double* excess
    out = new_vector(count, &excess)
    for k in range(count):
        excess[k] = max(region.low[region.n + row[k]] - c[row[k]], c[row[k]] - region.high[region.n + row[k]], 0.0)
    return out
