"""A model's matrices, which become SciPy's only when they are asked for as such.

Importing scipy.sparse takes longer than reading and solving most models, and one of its conversions longer
than solving a small one. So sound arrays of floats are copied here, and `as_matrix` gets the rest.
"""

import numpy as np

from cpython.buffer cimport PyBuffer_Release
from libc.limits cimport INT_MAX
from libc.math cimport isfinite
from libc.string cimport memcpy

from solver.buffers cimport new_indices, view_reals
from solver.linalg.sparse cimport Sparse, unfilled

from solver.arrays import as_matrix


def as_sparse(name, values, Py_ssize_t columns):
    """As `as_matrix`. A Sparse comes from one of our readers, and is taken as it is."""
    cdef Py_buffer view
    cdef Sparse plain = None
    if view_reals(values, &view, 2):
        try:
            plain = from_dense(&view) if view.shape[1] == columns else None
        finally:
            PyBuffer_Release(&view)
    elif isinstance(values, Sparse):
        if (<Sparse> values).columns == columns and is_finite(values):
            return values
        values = values.to_scipy()  # for the message
    elif type(values).__name__ in ("csc_array", "csc_matrix") and values.shape[1] == columns:
        plain = from_columns(values)
    return Sparse.of(as_matrix(name, values, columns)) if plain is None else plain


def as_shaped(name, values, Py_ssize_t rows, Py_ssize_t columns):
    """`as_sparse`, of so many rows."""
    cdef Sparse matrix = as_sparse(name, values, columns)
    if matrix.rows != rows:
        raise ValueError(f"{name} must have shape ({rows}, {columns}), but has shape {(matrix.rows, columns)}")
    return matrix


cdef bint is_finite(Sparse A) noexcept:
    cdef int p
    for p in range(A.entries):
        if not isfinite(A.value[p]):
            return False
    return True


cdef Sparse from_dense(const Py_buffer* view):
    """None if it is too large, or not finite."""
    cdef Py_ssize_t i, j, rows = view.shape[0], columns = view.shape[1], entries = 0
    cdef Py_ssize_t down = view.strides[0], across = view.strides[1]
    cdef const char* first = <const char*> view.buf
    cdef double entry
    for i in range(rows):
        for j in range(columns):
            entries += (<const double*> (first + i * down + j * across))[0] != 0
    if max(rows + columns, entries) >= INT_MAX:
        return None
    cdef Sparse A = unfilled(rows, columns, entries)
    cdef int p = 0
    for j in range(columns):
        for i in range(rows):
            entry = (<const double*> (first + i * down + j * across))[0]
            if entry != 0 and p < entries:
                A.index[p], A.value[p] = i, entry
                p += 1
        A.start[j + 1] = p
    return A if p == entries and is_finite(A) else None


cdef Sparse from_columns(matrix):
    """None unless SciPy's compressed columns are sound, sorted, finite, and free of repeats and zeros."""
    (rows, columns), indptr, indices, data = matrix.shape, matrix.indptr, matrix.indices, matrix.data
    if rows + columns >= INT_MAX or not (indptr.dtype == indices.dtype == np.int32 and data.dtype == float):
        return None
    if not (indptr.ndim == indices.ndim == data.ndim == 1):
        return None
    cdef Sparse A
    try:
        A = Sparse(rows, columns, indptr.copy(), indices.copy(), data.copy())
    except ValueError:  # the lengths do not fit
        return None
    cdef int j, p, previous
    for j in range(A.columns):
        if not (A.start[0] == 0 and A.start[j] <= A.start[j + 1] <= A.entries):
            return None
        previous = -1
        for p in range(A.start[j], A.start[j + 1]):
            if not previous < A.index[p] < A.rows or A.value[p] == 0:
                return None
            previous = A.index[p]
    return A if is_finite(A) else None


def symmetric_part(Sparse H not None):
    """(H + Hᵀ) / 2 of a square matrix with sorted indices, and H itself where that is the same."""
    if is_symmetric(H):
        return H
    cdef Sparse T = H.transpose()
    cdef int i, j, p, t, q = 0, n = H.columns
    cdef Sparse S = unfilled(n, n, min(2 * <Py_ssize_t> H.entries, <Py_ssize_t> n * n, INT_MAX))
    cdef double entry
    for j in range(n):
        p, t = H.start[j], T.start[j]
        while p < H.start[j + 1] or t < T.start[j + 1]:
            i, entry = min(H.index[p] if p < H.start[j + 1] else n, T.index[t] if t < T.start[j + 1] else n), 0
            if p < H.start[j + 1] and H.index[p] == i:
                entry, p = H.value[p] / 2, p + 1
            if t < T.start[j + 1] and T.index[t] == i:
                entry, t = entry + T.value[t] / 2, t + 1
            if entry != 0:
                if q == S.entries:
                    raise ValueError("Q is too large for 32-bit indices once it is made symmetric")
                S.index[q], S.value[q], q = i, entry, q + 1
        S.start[j + 1] = q
    return S if q == S.entries else Sparse(n, n, S.indptr, S.indices[:q].copy(), S.data[:q].copy())


cdef bint is_symmetric(Sparse H) except -1:
    """Whether H = Hᵀ. A sweep over the columns meets each column's mirrored entries in stored order."""
    cdef int* cursor
    cdef int i, j, p
    cursors = new_indices(H.columns, &cursor)
    memcpy(cursor, H.start, H.columns * sizeof(int))
    for j in range(H.columns):
        for p in range(H.start[j], H.start[j + 1]):
            i = H.index[p]
            if cursor[i] == H.start[i + 1] or H.index[cursor[i]] != j or H.value[cursor[i]] != H.value[p]:
                return False
            cursor[i] += 1
    return True
