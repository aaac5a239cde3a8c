"""A full BFGS matrix that stays positive definite on any Lagrangian.

BFGS soon corrects a curvature that is too low, and one that is too high only slowly. So the whole matrix is
scaled down when a step shows less curvature than it has (restricted self-scaling). And it would correct a poor
first matrix one direction at a time. So the directions that no step has explored take their curvature from
the last step (the reinitialization of Gill and Leonard).
"""

import numpy as np

from libc.math cimport isfinite

from solver.buffers cimport new_vector, reals
from solver.linalg.sparse cimport Sparse, doubles

cdef double HALF_DIGITS
from solver.constants import HALF_DIGITS

cdef double LEAST_SCALE = 0.05  # of the matrix, in one update
cdef double UNEXPLORED = 0.7    # of the last step's curvature, since steps favour the steep directions
cdef double DAMPING = 0.2       # Powell's: the least share of the curvature along a step that an update leaves


cdef class BFGS:
    """B = σU + what the steps have shown. U is the first matrix D, less the directions that they explore."""

    cdef readonly Sparse matrix  # with every entry stored
    cdef readonly int updates
    cdef int n, unexplored       # the rank of U
    cdef double sigma
    cdef object D, U

    def __init__(self, diagonal):
        self.n = self.unexplored = n = len(diagonal)
        self.D, self.U, self.sigma = np.array(diagonal, float), np.diag(diagonal).ravel(), 1
        steps = np.arange(n + 1, dtype=np.int32)
        self.matrix = Sparse(n, n, steps * np.int32(n), np.tile(steps[:n], n), self.U.copy())

    def replace(self, B):
        """Go on from this dense matrix, which has the right scale in every direction."""
        self.matrix = self.matrix.with_data(np.array(B, float).ravel())
        self.updates, self.unexplored = self.updates + 1, 0

    def update(self, step, change):
        """With a step, and the change of the Lagrangian's gradient along it."""
        cdef int i, j, n = self.n
        cdef const double* s = reals(step, n)
        cdef const double* y = reals(change, n)
        cdef const double* D = doubles(self.D, n)
        cdef double* image
        cdef double* B
        cdef double modelled = 0, measured = 0, first = 0, squares = 0, scale = 1, share = 1
        work, data = new_vector(3 * n, &image), new_vector(n * n, &B)
        cdef double* damped = image + n
        self.matrix.multiply(s, image)
        for j in range(n):
            modelled, measured = modelled + s[j] * image[j], measured + s[j] * y[j]
            first, squares = first + s[j] * D[j] * s[j], squares + y[j] * y[j] / D[j]
        if not (modelled > 0 and first > 0 and isfinite(modelled + squares)):
            return
        if measured > 0 and self.updates == 0:
            scale = measured / modelled
        elif 0 < measured < modelled:
            scale = max(measured / modelled, LEAST_SCALE)
        for j in range(n * n):
            B[j] = scale * self.matrix.value[j]
        self.sigma, modelled = scale * self.sigma, scale * modelled
        self.explore(s, image + 2 * n)
        if measured > 0 and self.unexplored:
            self.reinitialize(B, UNEXPLORED * measured / first)

        if measured < DAMPING * modelled:
            share, measured = (1 - DAMPING) * modelled / (modelled - measured), DAMPING * modelled
        for j in range(n):
            image[j] *= scale
            damped[j] = share * y[j] + (1 - share) * image[j]
        measured, modelled = 1 / measured, 1 / modelled
        for j in range(n):
            for i in range(n):
                B[j * n + i] += damped[i] * damped[j] * measured - image[i] * image[j] * modelled
        self.matrix, self.updates = self.matrix.with_data(data), self.updates + 1
        for j in range(n):
            damped[j] /= D[j]
        self.explore(damped, image + 2 * n)

    cdef int reinitialize(self, double* B, double sigma) except -1:
        cdef const double* U = doubles(self.U, self.n * self.n)
        cdef int k
        for k in range(self.n * self.n):
            B[k] += (sigma - self.sigma) * U[k]
        self.sigma = sigma
        return 0

    cdef int explore(self, const double* v, double* image) except -1:
        """Take the direction v out of U, unless it is out already."""
        cdef int i, j, n = self.n
        cdef double* U = doubles(self.U, n * n)
        cdef const double* D = doubles(self.D, n)
        cdef double left = 0, whole = 0
        if self.unexplored == 0:
            return 0
        for j in range(n):
            image[j] = 0
            for i in range(n):
                image[j] += U[j * n + i] * v[i]
            left, whole = left + image[j] * image[j] / D[j], whole + v[j] * D[j] * v[j]
        if left > HALF_DIGITS * whole:
            left, self.unexplored = 1 / left, self.unexplored - 1
            for j in range(n):
                for i in range(n):
                    U[j * n + i] -= image[i] * image[j] * left
        return 0
