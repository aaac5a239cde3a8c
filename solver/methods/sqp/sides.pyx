"""The loops of an SQP iteration: the sides of its step, the point at its end, and the rows' violations."""

from libc.math cimport fabs

from solver.buffers cimport new_vector, reals
from solver.linalg.sparse cimport Sparse, doubles, ints
from solver.model.polyhedron cimport Polyhedron

cdef double SUM_ROUNDING
from solver.constants import SUM_ROUNDING

cdef double MARGIN = 1.1  # of a penalty over its multiplier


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


def step_measures(Sparse B, d, row_duals, bound_duals):
    """The largest entry of Bd off the active bounds, and the number of constraints that have a multiplier."""
    cdef int k, active = 0, m = len(row_duals)
    cdef const double* y = reals(row_duals, m)
    cdef const double* z = reals(bound_duals, B.columns)
    cdef double* product
    cdef double error = 0
    work = new_vector(B.columns, &product)
    B.multiply(reals(d, B.columns), product)
    for k in range(B.columns):
        error, active = max(error, fabs(product[k]) if z[k] == 0 else 0), active + (z[k] != 0)
    for k in range(m):
        active += y[k] != 0
    return error, active


def update_penalties(penalties, multipliers, rows):
    """In place, by Powell's rule, which lets a penalty fall again."""
    cdef int k, count = len(rows)
    cdef const double* y = reals(multipliers, len(multipliers))
    cdef const int* row = ints(rows, count)
    cdef double* penalty = doubles(penalties, count)
    for k in range(count):
        penalty[k] = max(MARGIN * fabs(y[row[k]]), (penalty[k] + MARGIN * fabs(y[row[k]])) / 2)
