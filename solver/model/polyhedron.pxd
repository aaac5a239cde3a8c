from solver.linalg.sparse cimport Sparse

cdef enum:
    LOWER = -1
    INACTIVE = 0
    UPPER = 1
    LONG_ROW = 500  # entries, from which a row is added up with Kahan's compensation


cdef inline void add_compensated(double* total, double* carry, double term) noexcept nogil:
    cdef double corrected = term - carry[0], rounded = total[0] + corrected
    carry[0] = (rounded - total[0]) - corrected
    total[0] = rounded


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
    cdef double* carry  # Kahan's compensation for each row's sum, or NULL if no row is long

    cdef void evaluate(self, const double* x) noexcept
