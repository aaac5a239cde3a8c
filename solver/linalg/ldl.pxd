from libc.math cimport fabs

from solver.linalg.factor cimport Factor
from solver.linalg.symbolic cimport Symbolic

cdef extern from * nogil:
    "#define count_atomically(count) __atomic_fetch_add(count, 1, __ATOMIC_RELAXED)"
    void count_atomically(int* count)


cdef class LDL(Factor):
    cdef readonly Symbolic pattern
    cdef int positive
    cdef bint trust_signs, all_present
    # All in pivot order.
    cdef double* lower          # the matrix below its diagonal
    cdef double* L
    cdef double* D
    cdef double* inverse        # 1 / D, or 0 for an absent node
    cdef double* sign           # that each pivot should have
    cdef signed char* present
    cdef double* w              # all zero between calls
    cdef double* permuted
    cdef double* path_cost
    cdef int* reach
    cdef int* seen_by
    cdef int visit

    cdef double* by_column(self) except NULL
    cdef int eliminate(self) except -1 nogil
    cdef int substitute(self, double* x) except -1 nogil
    cdef bint modify(self, int j, double alpha) noexcept nogil
    cdef int find_reach(self, int node) noexcept nogil
    cdef Py_ssize_t place(self, int k, int j) noexcept nogil


cdef inline double settle_pivot(LDL factor, int k, double pivot, double magnitude) noexcept nogil:
    """Record pivot k, a sum of terms of total size `magnitude`, and return its inverse.

    A pivot that is lost in rounding is replaced by a larger one. That regularizes its node alone, and
    iterative refinement removes the error. In a factor that `drops`, a row's becomes as large as its terms, which
    leaves the row out (Wright, 1999).
    """
    if factor.drops and factor.sign[k] < 0 and not -pivot > 1e-12 * magnitude:
        pivot = -max(magnitude, 1e-30)
        count_atomically(&factor.repaired)
    elif not (factor.sign[k] * pivot if factor.trust_signs else fabs(pivot)) > 1e-14 * magnitude:
        pivot = factor.sign[k] * max(1e-12 * magnitude, 1e-30, fabs(pivot))
        count_atomically(&factor.repaired)
    factor.D[k] = pivot
    factor.inverse[k] = 1 / pivot
    return factor.inverse[k]
