"""Sparse matrices made from others. SciPy takes longer over small ones, and far longer to import."""

import numpy as np

cimport cython

from libc.string cimport memcmp

from solver.buffers cimport new_indices, new_vector, zero_vector
from solver.linalg.sparse cimport Sparse, doubles, flags, ints, unfilled
from solver.linalg.workspace cimport Workspace


cdef class Sum:
    """The results share one `indices` array for as long as the terms keep theirs."""

    cdef object rows, first_pattern, second_pattern, slots
    cdef Sparse union

    def __init__(self, rows=None):
        """Row k of the second term is added to row `rows[k]` of the first."""
        self.rows = rows

    def of(self, Sparse first, Sparse second):
        if first.indices is not self.first_pattern or second.indices is not self.second_pattern:
            self.merge(first, second)
        cdef double* out
        data = zero_vector(self.union.entries, &out)
        cdef const int* slot = ints(self.slots, first.entries + second.entries)
        cdef int p
        for p in range(first.entries):
            out[slot[p]] += first.value[p]
        for p in range(second.entries):
            out[slot[first.entries + p]] += second.value[p]
        return self.union.with_data(data)

    cdef int merge(self, Sparse first, Sparse second) except -1:
        """The terms' places stand side by side, and two transposes sort them. Equal ones share a slot."""
        cdef int n = first.columns, count = first.entries + second.entries, j, p, kept = 0
        rows = second.indices if self.rows is None else np.asarray(self.rows, np.int32).take(second.indices)
        cdef const int* row = ints(rows, second.entries)
        cdef bint fits = second.columns == n
        for p in range(second.entries):
            fits &= 0 <= row[p] < first.rows
        if not fits:
            raise ValueError("the terms of a sum do not fit")
        places = np.arange(count, dtype=float)
        cdef Sparse both = _interleaved(
            first.with_data(places[:first.entries]),
            Sparse(first.rows, n, second.indptr, rows, places[first.entries:]), first.rows, 0,
        ).transpose().transpose()
        self.slots, indptr = np.empty(count, np.int32), np.zeros(n + 1, np.int32)
        cdef int* slot = ints(self.slots, count)
        cdef int* start = ints(indptr, n + 1)
        for j in range(n):
            for p in range(both.start[j], both.start[j + 1]):
                if kept == start[j] or both.index[p] != both.index[kept - 1]:
                    both.index[kept] = both.index[p]
                    kept += 1
                slot[<int> both.value[p]] = kept - 1
            start[j + 1] = kept
        self.union = Sparse(first.rows, n, indptr, both.indices[:kept].copy(), np.zeros(kept))
        self.first_pattern, self.second_pattern = first.indices, second.indices
        return 0


def stacked(Sparse top not None, Sparse bottom not None):
    if top.columns != bottom.columns:
        raise ValueError("the matrices to stack do not fit")
    if top.rows == 0 or bottom.rows == 0:
        return top if bottom.rows == 0 else bottom
    return _interleaved(top, bottom, top.rows + bottom.rows, top.rows)


cdef Sparse _interleaved(Sparse top, Sparse bottom, int rows, int offset):
    """Each column has the entries of `top`, and then those of `bottom`, `offset` rows further down."""
    cdef int j, p
    cdef Sparse both
    with cython.overflowcheck(True):
        both = unfilled(rows, top.columns, top.entries + bottom.entries)
    for j in range(top.columns):
        both.start[j + 1] = top.start[j + 1] + bottom.start[j + 1]
        for p in range(top.start[j], top.start[j + 1]):
            both.index[p + bottom.start[j]], both.value[p + bottom.start[j]] = top.index[p], top.value[p]
        for p in range(bottom.start[j], bottom.start[j + 1]):
            both.index[p + top.start[j + 1]] = bottom.index[p] + offset
            both.value[p + top.start[j + 1]] = bottom.value[p]
    return both


def columns_of(Sparse A, which):
    lengths = np.diff(A.indptr)[which]
    indptr, first = np.concatenate(([0], np.cumsum(lengths))), A.indptr[which]
    places = np.repeat(first - indptr[:len(lengths)], lengths) + np.arange(indptr[len(lengths)])
    return Sparse(A.rows, len(lengths), indptr.astype(np.int32), A.indices[places], A.data[places])


def rows_of(Sparse A, which):
    return columns_of(A.transpose(), which).transpose()


def submatrix(Sparse A, rows, columns):
    """Of the rows and the columns that are flagged."""
    cdef const signed char* has_row = flags(rows, A.rows)
    cdef const signed char* has_column = flags(columns, A.columns)
    cdef int[::1] place = np.concatenate(([0], np.cumsum(rows))).astype(np.int32)
    cdef int j, p, count = 0, entries = 0
    for j in range(A.columns):
        for p in range(A.start[j], A.start[j + 1] if has_column[j] else 0):
            entries += has_row[A.index[p]]
    cdef Sparse part = unfilled(place[A.rows], np.count_nonzero(columns), entries)
    entries = 0
    for j in range(A.columns):
        if has_column[j]:
            for p in range(A.start[j], A.start[j + 1]):
                if has_row[A.index[p]]:
                    part.index[entries], part.value[entries] = place[A.index[p]], A.value[p]
                    entries += 1
            count += 1
            part.start[count] = entries
    return part


def without_zeros(Sparse A):
    kept = np.flatnonzero(A.data)
    if len(kept) == A.entries:
        return A
    return Sparse(A.rows, A.columns, np.searchsorted(kept, A.indptr).astype(np.int32), A.indices[kept], A.data[kept])


def product(Sparse A, Sparse B):
    """AB by Gustavson's method. The entries of a column are in no order."""
    if A.columns != B.rows:
        raise ValueError("the factors of a product do not fit")
    cdef Py_ssize_t most = 0
    cdef int i, j, p, q, count = 0
    for q in range(B.entries):
        most += A.start[B.index[q] + 1] - A.start[B.index[q]]
    most = min(most, <Py_ssize_t> A.rows * B.columns)
    cdef Workspace scratch = Workspace()
    cdef int* place = scratch.ints(A.rows, -1)
    cdef int* start
    cdef int* index
    cdef double* value
    indptr, indices, data = new_indices(B.columns + 1, &start), new_indices(most, &index), new_vector(most, &value)
    start[0] = 0
    for j in range(B.columns):
        for q in range(B.start[j], B.start[j + 1]):
            for p in range(A.start[B.index[q]], A.start[B.index[q] + 1]):
                i = A.index[p]
                if place[i] < start[j]:
                    place[i], index[count], value[count] = count, i, 0
                    count += 1
                value[place[i]] += A.value[p] * B.value[q]
        start[j + 1] = count
    return Sparse(A.rows, B.columns, indptr, indices[:count], data[:count])


def as_dense(Sparse A not None):
    dense = np.zeros((A.rows, A.columns))
    cdef double* entries = doubles(dense, dense.size)
    cdef int j, p
    for j in range(A.columns):
        for p in range(A.start[j], A.start[j + 1]):
            entries[<Py_ssize_t> A.index[p] * A.columns + j] += A.value[p]
    return dense


def column_of_each(Sparse A):
    """The column of each entry."""
    return np.repeat(np.arange(A.columns, dtype=np.int32), np.diff(A.indptr))


def has_same_pattern(Sparse one not None, Sparse other not None):
    return (
        one.rows == other.rows and one.columns == other.columns and one.entries == other.entries
        and _are_equal(one.start, other.start, (one.columns + 1) * sizeof(int))
        and _are_equal(one.index, other.index, one.entries * sizeof(int))
    )


def is_same(Sparse one not None, Sparse other not None):
    return has_same_pattern(one, other) and _are_equal(one.value, other.value, one.entries * sizeof(double))


cdef bint _are_equal(const void* one, const void* other, size_t size) noexcept:
    return one == other or size == 0 or memcmp(one, other, size) == 0
