"""A matrix in compressed columns that costs a microsecond to make, where SciPy's cost fifty."""

import numpy as np

from libc.math cimport fabs
from libc.string cimport memset

from solver.buffers cimport new_indices, new_vector, zero_vector

from solver.lazy import sp

cdef enum:
    LONG_COLUMN = 16
    COLUMN_WORK = 4  # in entries


cdef Sparse unfilled(int rows, int columns, int entries):
    cdef Sparse A = Sparse.__new__(Sparse)
    A.rows, A.columns, A.entries = rows, columns, entries
    A.indptr, A.indices = new_indices(columns + 1, &A.start), new_indices(entries, &A.index)
    A.data, A.start[0] = new_vector(entries, &A.value), 0
    return A


cdef class Sparse:
    """Shares the arrays that it is given: int32 `indptr` and `indices`, and float `data`."""

    def __init__(self, int rows, int columns, indptr, indices, data):
        self.rows, self.columns = rows, columns
        self.indptr, self.indices, self.data = indptr, indices, data
        self.start = ints(indptr, columns + 1)
        self.entries = self.start[columns]
        self.index = ints(indices, self.entries)
        self.value = doubles(data, self.entries)

    def __reduce__(self):
        return Sparse, (self.rows, self.columns, self.indptr, self.indices, self.data)

    @staticmethod
    def of(matrix):
        """A view of a SciPy matrix in compressed columns."""
        rows, columns = matrix.shape
        indptr, indices = np.asarray(matrix.indptr, np.int32), np.asarray(matrix.indices, np.int32)
        return Sparse(rows, columns, indptr, indices, matrix.data)

    @staticmethod
    def zero(int rows, int columns):
        return Sparse(rows, columns, np.zeros(columns + 1, np.int32), np.zeros(0, np.int32), np.zeros(0))

    @staticmethod
    def from_entries(int rows, int columns, const int[:] i, const int[:] j, const double[:] values):
        """With sorted indices. Repeated entries add up, and zeros are left out."""
        cdef int count = values.shape[0], k, p, q, kept = 0
        if not i.shape[0] == j.shape[0] == values.shape[0] == count:
            raise ValueError("expected as many indices as values")
        indptr, indices, data = np.zeros(rows + 2, np.int32), np.empty(count, np.int32), np.empty(count)
        cdef int[::1] cursor = indptr, index = indices
        cdef double[::1] value = data
        for p in range(count):
            if not (0 <= i[p] < rows and 0 <= j[p] < columns):
                raise ValueError(f"entry ({i[p]}, {j[p]}) is outside a matrix of {rows} by {columns}")
            cursor[i[p] + 2] += 1
        for k in range(rows):
            cursor[k + 2] += cursor[k + 1]
        for p in range(count):
            q = cursor[i[p] + 1]
            cursor[i[p] + 1], index[q], value[q] = q + 1, j[p], values[p]
        cdef Sparse A = Sparse(columns, rows, indptr[:rows + 1], indices, data).transpose()
        p = 0
        for k in range(columns):
            while p < A.start[k + 1]:
                A.index[kept], A.value[kept] = A.index[p], A.value[p]
                p += 1
                while p < A.start[k + 1] and A.index[p] == A.index[kept]:
                    A.value[kept] += A.value[p]
                    p += 1
                kept += A.value[kept] != 0
            A.start[k + 1] = kept
        return Sparse(rows, columns, A.indptr, A.indices[:kept], A.data[:kept])

    def to_scipy(self):
        return sp.csc_array((self.data, self.indices, self.indptr), shape=(self.rows, self.columns), copy=True)

    cpdef Sparse with_data(self, data):
        """The same pattern with other values."""
        cdef Sparse A = Sparse.__new__(Sparse)
        A.rows, A.columns, A.entries, A.indptr, A.indices = self.rows, self.columns, self.entries, self.indptr, self.indices
        A.start, A.index, A.data, A.value = self.start, self.index, data, doubles(data, self.entries)
        return A

    cdef void multiply(self, const double* x, double* out) noexcept nogil:
        cdef int j, p
        cdef double entry
        memset(out, 0, self.rows * sizeof(double))
        for j in range(self.columns):
            entry = x[j]
            if entry != 0:
                for p in range(self.start[j], self.start[j + 1]):
                    out[self.index[p]] += self.value[p] * entry

    cdef void multiply_transposed(self, const double* y, double* out) noexcept nogil:
        self.multiply_columns(0, self.columns, y, out)

    cdef int part_begins(self, int part, int parts) noexcept nogil:
        """The first column of one of several parts that take equal work in a product."""
        if part == 0 or part == parts:
            return self.columns if part else 0
        cdef long long before = (self.entries + COLUMN_WORK * <long long> self.columns) * part // parts
        cdef int low = 0, high = self.columns, middle
        while low < high:
            middle = low + (high - low) // 2
            if self.start[middle] + COLUMN_WORK * <long long> middle < before:
                low = middle + 1
            else:
                high = middle
        return low

    cdef void multiply_columns(self, int first, int last, const double* y, double* out) noexcept nogil:
        """The entries of Aᵀy from `first` and before `last`. `out` begins with them."""
        cdef const int* index = self.index
        cdef const double* value = self.value
        cdef Py_ssize_t j, p = self.start[first], end
        cdef double a, b, c, d
        for j in range(first, last):
            a, end = 0, self.start[j + 1]
            if end - p >= LONG_COLUMN:  # in four sums, so that no addition waits for the last
                b = c = d = 0
                while p + 4 <= end:
                    a, b = a + value[p] * y[index[p]], b + value[p + 1] * y[index[p + 1]]
                    c, d = c + value[p + 2] * y[index[p + 2]], d + value[p + 3] * y[index[p + 3]]
                    p += 4
                a = (a + b) + (c + d)
            while p < end:
                a += value[p] * y[index[p]]
                p += 1
            out[j - first] = a

    cdef void multiply_absolute(self, const double* x, double* out) noexcept nogil:
        cdef int j, p
        cdef double entry
        memset(out, 0, self.rows * sizeof(double))
        for j in range(self.columns):
            entry = x[j]
            if entry != 0:
                for p in range(self.start[j], self.start[j + 1]):
                    out[self.index[p]] += fabs(self.value[p] * entry)

    def dot(self, x):
        """A x."""
        cdef double* entries
        out = new_vector(self.rows, &entries)
        self.multiply(doubles(x, self.columns), entries)
        return out

    def tdot(self, y, plus=None):
        """Aᵀ y, and a vector that is added to it."""
        cdef double* entries
        cdef const double* added
        cdef int j
        out = new_vector(self.columns, &entries)
        self.multiply_transposed(doubles(y, self.rows), entries)
        if plus is not None:
            added = doubles(plus, self.columns)
            for j in range(self.columns):
                entries[j] += added[j]
        return out

    def absolute_dot(self, x):
        """|A| |x|, the size of the terms that each entry of Ax adds up."""
        cdef double* entries
        out = new_vector(self.rows, &entries)
        self.multiply_absolute(doubles(x, self.columns), entries)
        return out

    def absolute_tdot(self, y):
        """|A|ᵀ |y|."""
        cdef const double* weight = doubles(y, self.rows)
        cdef double* entries
        cdef int j, p
        out = zero_vector(self.columns, &entries)
        for j in range(self.columns):
            for p in range(self.start[j], self.start[j + 1]):
                entries[j] += fabs(self.value[p] * weight[self.index[p]])
        return out

    def quadratic_form(self, x, c):
        """½ xᵀAx + cᵀx."""
        cdef const double* point = doubles(x, self.columns)
        cdef const double* cost = doubles(c, self.columns)
        cdef double total = 0, product
        cdef int j, p
        for j in range(self.columns):
            product = 0
            for p in range(self.start[j], self.start[j + 1]):
                product += self.value[p] * point[self.index[p]]
            total += (product / 2 + cost[j]) * point[j]
        return total

    cpdef Sparse transpose(self):
        """Aᵀ, with sorted indices."""
        cdef Sparse T = unfilled(self.columns, self.rows, self.entries)
        cdef int* cursor = T.start + 1
        cdef int i, j, p, q, before = 0
        memset(cursor, 0, self.rows * sizeof(int))
        for p in range(self.entries):
            cursor[self.index[p]] += 1
        for i in range(self.rows):
            cursor[i], before = before, before + cursor[i]
        for j in range(self.columns):
            for p in range(self.start[j], self.start[j + 1]):
                q = cursor[self.index[p]]
                cursor[self.index[p]] = q + 1
                T.index[q], T.value[q] = j, self.value[p]
        return T

    cpdef bint is_diagonal(self):
        cdef int j, p
        for j in range(self.columns):
            for p in range(self.start[j], self.start[j + 1]):
                if self.index[p] != j:
                    return False
        return True

    def is_symmetric(self):
        """For a matrix with sorted indices."""
        cdef Sparse other = self.transpose()
        return (np.array_equal(self.indptr, other.indptr) and np.array_equal(self.indices, other.indices)
                and np.array_equal(self.data, other.data))

    def diagonal(self):
        cdef double* entry
        out = zero_vector(self.columns, &entry)
        cdef int j, p
        for j in range(self.columns):
            for p in range(self.start[j], self.start[j + 1]):
                if self.index[p] == j:
                    entry[j] += self.value[p]
        return out

    def is_diagonally_dominant(self):
        """Whether each diagonal entry is at least the size of the rest of its column."""
        cdef int j, p
        cdef double margin
        for j in range(self.columns):
            margin = 0
            for p in range(self.start[j], self.start[j + 1]):
                margin += self.value[p] if self.index[p] == j else -fabs(self.value[p])
            if not margin >= 0:
                return False
        return True
