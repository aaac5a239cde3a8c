from solver.linalg.sparse cimport Sparse

cdef enum:
    LOWER = -1
    INACTIVE = 0
    UPPER = 1


cdef class Polyhedron:
    cdef readonly int n, m, size
    cdef readonly Sparse A
    cdef readonly object lower, upper, unit
    cdef const double* low
    cdef const double* high
    cdef const double* one
    cdef double* values
    cdef double* terms
    cdef object scratch

    cdef void evaluate(self, const double* x) noexcept
