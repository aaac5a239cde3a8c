from solver.buffers cimport address


cdef class Sparse:
    cdef readonly int rows, columns, entries
    cdef readonly object indptr, indices, data
    cdef int* start
    cdef int* index
    cdef double* value

    cdef void multiply(self, const double* x, double* out) noexcept nogil
    cdef void multiply_transposed(self, const double* y, double* out) noexcept nogil
    cdef int part_begins(self, int part, int parts) noexcept nogil
    cdef void multiply_columns(self, int first, int last, const double* y, double* out) noexcept nogil
    cdef void multiply_absolute(self, const double* x, double* out) noexcept nogil
    cpdef Sparse with_data(self, data)
    cpdef Sparse transpose(self)
    cpdef bint is_diagonal(self)


cdef Sparse unfilled(int rows, int columns, int entries)


cdef inline double* doubles(object array, Py_ssize_t size) except NULL:
    return <double*> address(array, size, sizeof(double))


cdef inline int* ints(object array, Py_ssize_t size) except NULL:
    return <int*> address(array, size, sizeof(int))


cdef inline signed char* flags(object array, Py_ssize_t size) except NULL:
    return <signed char*> address(array, size, 1)
