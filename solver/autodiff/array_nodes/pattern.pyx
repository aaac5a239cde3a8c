"""From a matrix with whatever entries a product gave it, to a fixed pattern."""

import numpy as np

from solver.linalg.sparse cimport Sparse, doubles


def entries_on(Sparse pattern, Sparse matrix):
    """The matrix's values at the pattern's places. Its indices need not be sorted."""
    cdef int j, p
    data, scratch = np.empty(pattern.entries), np.zeros(pattern.rows)
    cdef double* out = doubles(data, pattern.entries)
    cdef double* column = doubles(scratch, matrix.rows)
    for j in range(min(pattern.columns, matrix.columns)):
        for p in range(matrix.start[j], matrix.start[j + 1]):
            column[matrix.index[p]] += matrix.value[p]
        for p in range(pattern.start[j], pattern.start[j + 1]):
            out[p] = column[pattern.index[p]]
        for p in range(matrix.start[j], matrix.start[j + 1]):
            column[matrix.index[p]] = 0
    return data
