"""A list of indices with values, which grows as needed."""

import numpy as np

from libc.limits cimport INT_MAX
from libc.stdlib cimport free, realloc

from solver.linalg.sparse cimport Sparse, doubles, ints


cdef class Entries:
    def __dealloc__(self):
        free(self.index)
        free(self.value)

    cdef int reserve(self, Py_ssize_t more) except -1:
        """Make room, which may move the arrays."""
        cdef Py_ssize_t needed = self.count + more, capacity = min(2 * needed + 16, <Py_ssize_t> INT_MAX)
        if needed <= self.capacity:
            return 0
        cdef int* index = <int*> realloc(self.index, capacity * sizeof(int)) if needed <= capacity else NULL
        if index == NULL:
            raise MemoryError
        self.index = index
        cdef double* value = <double*> realloc(self.value, capacity * sizeof(double))
        if value == NULL:
            raise MemoryError
        self.value, self.capacity = value, capacity
        return 0

    cdef int append(self, int index, double value) except -1:
        if self.count == self.capacity:
            self.reserve(1)
        self.index[self.count], self.value[self.count] = index, value
        self.count += 1
        return 0

    cdef Sparse as_columns(self, const int* start, int columns, const int* renumbered, int size):
        """A square matrix whose first columns begin at `start`. An index that becomes −1 is left out."""
        indptr, indices, data = np.empty(size + 1, np.int32), np.empty(self.count, np.int32), np.empty(self.count)
        cdef int* first = ints(indptr, size + 1)
        cdef int* index = ints(indices, self.count)
        cdef double* value = doubles(data, self.count)
        cdef int j, p, kept = 0
        first[0] = 0
        for j in range(size):
            if j < columns:
                for p in range(start[j], start[j + 1]):
                    if renumbered[self.index[p]] >= 0:
                        index[kept], value[kept] = renumbered[self.index[p]], self.value[p]
                        kept += 1
            first[j + 1] = kept
        return Sparse(size, size, indptr, indices[:kept], data[:kept])
