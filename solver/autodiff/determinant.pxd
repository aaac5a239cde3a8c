cdef class Determinant:
    cdef int order
    cdef bint logarithm
    cdef readonly int node, count
    cdef readonly object live
    cdef list arrays
    cdef int* row
    cdef int* column
    cdef int* row_order
    cdef int* column_order
    cdef double parity
    cdef double* LU
    cdef double* X
    cdef double* Y
    cdef double* C
    cdef double* S
    cdef double* pivots

    cdef double evaluate(self, const double* value, const int* child) noexcept
    cdef void eliminate(self, int p) noexcept
    cdef void invert_triangles(self) noexcept
    cdef void linearize(self, double* partial) noexcept
    cdef void add_product(self, double scale, const double* tangent, const int* child, double* out) noexcept
    cdef void second_derivatives(self, double scale, double* out) noexcept
