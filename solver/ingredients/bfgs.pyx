"""A full BFGS matrix that stays positive definite on any Lagrangian.

BFGS soon corrects a curvature that is too low, and one that is too high only slowly. So the whole matrix is
scaled down when a step shows less curvature than it has (Al-Baali's restricted self-scaling, 1993).
"""

import numpy as np

from libc.math cimport isfinite

from solver.buffers cimport new_vector, reals
from solver.linalg.sparse cimport Sparse

cdef double FIRST_SCALE = 0.3  # of the curvature along the first step, which is mostly the highest there is
cdef double LEAST_SCALE = 0.05
cdef double DAMPING = 0.2  # Powell's: the least share of the curvature along a step that an update leaves


cdef class BFGS:
    cdef readonly Sparse matrix  # with every entry stored
    cdef readonly int updates
    cdef int n

    def __init__(self, diagonal):
        self.n = n = len(diagonal)
        indptr, indices = np.arange(n + 1, dtype=np.int32) * np.int32(n), np.tile(np.arange(n, dtype=np.int32), n)
        self.matrix = Sparse(n, n, indptr, indices, np.diag(diagonal).ravel())

    def replace(self, B):
        """Go on from this dense matrix, which has the right scale."""
        self.matrix, self.updates = self.matrix.with_data(np.array(B, float).ravel()), self.updates + 1

    def update(self, step, change):
        """With a step, and the change of the Lagrangian's gradient along it."""
        cdef int i, j, n = self.n
        cdef const double* s = reals(step, n)
        cdef const double* y = reals(change, n)
        cdef const double* B = self.matrix.value
        cdef double* image
        cdef double* new
        cdef double modelled = 0, measured = 0, squares = 0, scale = 1, share = 1
        work, data = new_vector(2 * n, &image), new_vector(n * n, &new)
        cdef double* damped = image + n
        self.matrix.multiply(s, image)
        for j in range(n):
            modelled, measured, squares = modelled + s[j] * image[j], measured + s[j] * y[j], squares + y[j] * y[j]
        if not (modelled > 0 and isfinite(modelled + squares)):
            return
        if measured > 0 and self.updates == 0:
            scale = FIRST_SCALE * measured / modelled
        elif 0 < measured < modelled:
            scale = max(measured / modelled, LEAST_SCALE)
        modelled *= scale
        if measured < DAMPING * modelled:
            share, measured = (1 - DAMPING) * modelled / (modelled - measured), DAMPING * modelled
        for j in range(n):
            image[j] *= scale
            damped[j] = share * y[j] + (1 - share) * image[j]
        measured, modelled = 1 / measured, 1 / modelled
        for j in range(n):
            for i in range(n):
                new[j * n + i] = scale * B[j * n + i] + damped[i] * damped[j] * measured - image[i] * image[j] * modelled
        self.matrix, self.updates = self.matrix.with_data(data), self.updates + 1
