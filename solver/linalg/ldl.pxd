from libc.math cimport fabs

from solver.linalg.factor cimport Factor
from solver.linalg.symbolic cimport Symbolic


cdef class LDL(Factor):
    cdef readonly Symbolic pattern
    cdef int positive
    cdef bint trust_signs
    # All in pivot order.
    cdef double* lower          # the matrix below its diagonal
    cdef double* L
    cdef double* D
    cdef double* inverse        # 1 / D, or 0 for an absent node
    cdef signed char* present
    cdef double* w              # all zero between calls
    cdef double* permuted
    cdef double* path_cost
    cdef int* reach
    cdef int* seen_by
    cdef int visit

    cdef int eliminate(self) except -1
    cdef void substitute(self, double* x) noexcept
    cdef bint modify(self, int j, double alpha) noexcept
    cdef int find_reach(self, int node) noexcept
    cdef Py_ssize_t place(self, int k, int j) noexcept


cdef inline double settle_pivot(LDL factor, int k, double pivot, double magnitude) noexcept:
    """Record pivot k, a sum of terms of total size `magnitude`, and return its inverse.

    A pivot that is lost in rounding is replaced by a larger one. That regularizes its node alone, and
    iterative refinement removes the error.
    """
    cdef double lost = 1e-14 * magnitude, replacement = max(1e-12 * magnitude, 1e-30)
    cdef double sign = 1.0 if factor.pattern.node_at[k] < factor.positive else -1.0
    if not (sign * pivot if factor.trust_signs else fabs(pivot)) > lost:
        pivot = sign * max(replacement, fabs(pivot))
        factor.repaired += 1
    factor.negative += pivot < 0
    factor.D[k] = pivot
    factor.inverse[k] = 1 / pivot
    return factor.inverse[k]
