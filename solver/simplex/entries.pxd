from solver.linalg.sparse cimport Sparse


cdef class Entries:
    cdef int* index
    cdef double* value
    cdef int count, capacity

    cdef int reserve(self, Py_ssize_t more) except -1
    cdef int append(self, int index, double value) except -1
    cdef Sparse as_columns(self, const int* start, int columns, const int* renumbered, int size)
