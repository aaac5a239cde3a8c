"""Sums of products in double-double, for where their terms cancel (Ogita, Rump and Oishi, 2005)."""

from solver.buffers cimport new_vector, reals, zero_vector
from solver.linalg.double_double cimport DoubleDouble, normalized, plus, times
from solver.linalg.sparse cimport Sparse


cdef inline DoubleDouble product(double a, double b) noexcept:
    return times(DoubleDouble(a, 0), DoubleDouble(b, 0))


cdef inline DoubleDouble column_sum(Sparse A, int j, const double* y, double first) noexcept:
    cdef DoubleDouble total = DoubleDouble(first, 0)
    cdef int p
    for p in range(A.start[j], A.start[j + 1]):
        if y[A.index[p]] != 0:
            total = plus(total, product(A.value[p], y[A.index[p]]))
    return normalized(total)


def dot(Sparse A, x):
    """Ax as two vectors, of which the second is the rounding error of the first."""
    cdef const double* point = reals(x, A.columns)
    cdef int i, j, p
    cdef DoubleDouble total
    cdef double* high
    cdef double* low
    parts = zero_vector(A.rows, &high), zero_vector(A.rows, &low)
    for j in range(A.columns):
        if point[j] != 0:
            for p in range(A.start[j], A.start[j + 1]):
                i = A.index[p]
                total = normalized(plus(DoubleDouble(high[i], low[i]), product(A.value[p], point[j])))
                high[i], low[i] = total.high, total.low
    return parts


def tdot(Sparse A, y, first):
    """first + Aᵀy."""
    cdef const double* weights = reals(y, A.rows)
    cdef const double* added = reals(first, A.columns)
    cdef double* entries
    cdef int j
    out = new_vector(A.columns, &entries)
    for j in range(A.columns):
        entries[j] = column_sum(A, j, weights, added[j]).high
    return out


def quadratic_form(Sparse H, x, c, double constant):
    """½ xᵀHx + cᵀx + constant."""
    cdef const double* point = reals(x, H.columns)
    cdef const double* cost = reals(c, H.columns)
    cdef DoubleDouble total = DoubleDouble(constant, 0)
    cdef int j
    for j in range(H.columns):
        total = plus(total, times(column_sum(H, j, point, 2 * cost[j]), DoubleDouble(point[j] / 2, 0)))
    return normalized(total).high
