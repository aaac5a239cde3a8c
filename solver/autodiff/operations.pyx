"""The scalar operations on numbers. Their formulas are in operations.pxd."""

import numpy as np

from solver.linalg.sparse cimport doubles


def evaluate(int op, a, b):
    """The operation, entry by entry, on two contiguous vectors of one length."""
    cdef Py_ssize_t i, size = len(a)
    result = np.empty(size)
    cdef double* left = doubles(a, size)
    cdef double* right = doubles(b, size)
    cdef double* out = doubles(result, size)
    for i in range(size):
        out[i] = value_of(op, left[i], right[i])
    return result


def evaluate_one(int op, double a, double b):
    return value_of(op, a, b)
