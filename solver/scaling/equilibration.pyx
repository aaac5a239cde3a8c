"""Equilibration by powers of two, which scale and unscale without rounding."""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.string cimport memcpy

from solver.buffers cimport new_vector, zero_vector
from solver.linalg.sparse cimport Sparse, doubles
from solver.model.polyhedron cimport Polyhedron

from solver.linalg.vectors import filled, times

cdef int RUIZ_PASSES
from solver.constants import RUIZ_PASSES

cdef int GEOMETRIC_PASSES = 3  # and then one that makes the largest entries 1
# An entry this far below the largest of its row or column is too small to steer the scaling.
cdef double SMALL_ENTRY = 1e-4
cdef double ROOT_SHARE = 0.3   # the mean of √|Hⱼⱼ| when it is treated as a row beside entries of A near 1
cdef unsigned long long EXPONENT_BITS = 0x7FF0000000000000


def equilibrate(Sparse A, lower, upper, Sparse H):
    """The polyhedron in scaled variables and rows, each of which is the user's times its `unit`.

    Without a Hessian, only the rows are scaled. If H has no zero on its diagonal, the variables get Jacobi's
    scaling. Otherwise √|diag H| counts as one more row of A, so that a variable is not scaled up only because
    its entries in A are small.
    """
    cdef int n = A.columns, m = A.rows, j, k, p
    cdef double* value
    cdef double* roots
    unit_array, data, work = filled(n + m, 1), new_vector(A.entries, &value), zero_vector(n + 2 * m, &roots)
    cdef double* unit = doubles(unit_array, n + m)
    cdef double* extremes = roots + n
    cdef double inverse
    if H is not None and take_roots(H, roots) < n:
        for k in range(GEOMETRIC_PASSES + 1):
            scale_rows(A, unit, extremes, k < GEOMETRIC_PASSES)
            scale_columns(A, roots, unit, k < GEOMETRIC_PASSES)
    else:
        if H is not None:
            level_diagonal(roots, n, unit)
        scale_rows(A, unit, extremes, False)
    for j in range(n):
        unit[j] = power_of_two(1 / unit[j])
    for k in range(n, n + m):
        unit[k] = power_of_two(unit[k])
    for j in range(n):
        inverse = 1 / unit[j]
        for p in range(A.start[j], A.start[j + 1]):
            value[p] = A.value[p] * unit[n + A.index[p]] * inverse
    return Polyhedron(A.with_data(data), times(lower, unit_array), times(upper, unit_array), unit_array)


def scale_matrix(Sparse A, row_factors, column_factors):
    """A with each row and each column times its factor."""
    cdef const double* of_rows = doubles(row_factors, A.rows)
    cdef const double* of_columns = doubles(column_factors, A.columns)
    cdef double* value
    data = new_vector(A.entries, &value)
    cdef int j, p
    for j in range(A.columns):
        for p in range(A.start[j], A.start[j + 1]):
            value[p] = A.value[p] * of_rows[A.index[p]] * of_columns[j]
    return A.with_data(data)


cdef int take_roots(Sparse H, double* roots) noexcept:
    """Set `roots` to √|diag H|, and return how many are nonzero."""
    cdef int j, p, count = 0
    for j in range(H.columns):
        for p in range(H.start[j], H.start[j + 1]):
            if H.index[p] == j:
                roots[j] = sqrt(fabs(H.value[p]))
        count += roots[j] > 0
    return count


cdef void level_diagonal(const double* roots, int n, double* factor) noexcept:
    """Jacobi's scaling, with a geometric mean of 1."""
    cdef double logs = 0
    cdef int j
    for j in range(n):
        logs += log(roots[j])
    cdef double mean = exp(logs / n)
    for j in range(n):
        factor[j] = mean / roots[j]


cdef void scale_rows(Sparse A, double* factor, double* extremes, bint geometric) noexcept:
    cdef double* least = extremes
    cdef double* largest = extremes + A.rows
    cdef double size
    cdef int i, j, p
    for i in range(A.rows):
        least[i], largest[i] = INFINITY, 0
    for j in range(A.columns):
        for p in range(A.start[j], A.start[j + 1]):
            i, size = A.index[p], fabs(A.value[p]) * factor[j]
            least[i], largest[i] = min(least[i], size), max(largest[i], size)
    for i in range(A.rows):
        factor[A.columns + i] = balancing_factor(least[i], largest[i], geometric)


cdef void scale_columns(Sparse A, const double* roots, double* factor, bint geometric) noexcept:
    cdef double least, largest, size, total = 0, count = 0
    cdef int j, p
    for j in range(A.columns):
        total += roots[j] * factor[j]
        count += roots[j] > 0
    cdef double root_factor = ROOT_SHARE * count / total if total > 0 else 0
    for j in range(A.columns):
        largest = roots[j] * root_factor
        least = largest if largest > 0 else INFINITY
        for p in range(A.start[j], A.start[j + 1]):
            size = fabs(A.value[p]) * factor[A.columns + A.index[p]]
            least, largest = min(least, size), max(largest, size)
        factor[j] = balancing_factor(least, largest, geometric)


cdef inline double balancing_factor(double least, double largest, bint geometric) noexcept:
    if largest == 0:
        return 1
    cdef double size = largest * sqrt(max(least / largest, SMALL_ENTRY)) if geometric else largest
    return 1 / min(max(size, 1e-30), 1e30)


cdef inline double power_of_two(double value) noexcept:
    """The power of two that is nearest in ratio."""
    cdef unsigned long long bits
    value *= sqrt(2.0)
    memcpy(&bits, &value, sizeof(double))
    bits &= EXPONENT_BITS
    memcpy(&value, &bits, sizeof(double))
    return value


def pock_chambolle(Sparse A):
    """Factors for the columns and then the rows with which ‖A‖₂ ≤ 1: Ruiz's passes, and then one in 1-norms."""
    cdef int n = A.columns, size = A.columns + A.rows, passes, j, k, p
    factors = np.ones(size)
    cdef double* factor = doubles(factors, size)
    cdef double[::1] norm = np.empty(size + 1)
    cdef double entry
    for passes in range(RUIZ_PASSES + 1):
        norm[:] = 0
        for j in range(n):
            for p in range(A.start[j], A.start[j + 1]):
                k = n + A.index[p]
                entry = fabs(A.value[p]) * factor[j] * factor[k]
                if passes < RUIZ_PASSES:
                    norm[j], norm[k] = max(norm[j], entry), max(norm[k], entry)
                else:
                    norm[j], norm[k] = norm[j] + entry, norm[k] + entry
        for k in range(size):
            factor[k] /= sqrt(norm[k]) if norm[k] > 0 else 1
    return factors
