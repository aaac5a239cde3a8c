"""A multiple of JᵀJ plus a diagonal, on one pattern for all the J that share theirs."""

import numpy as np

from solver.buffers cimport copy_of, new_vector, reals
from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace

from solver.linalg.assembly import Sum, as_dense, product

cdef double DENSE_SPEEDUP
from solver.constants import DENSE_SPEEDUP

cdef double BLAS_CALL = 5e3  # the multiplications that could be made in the time of one call


cdef class Gram:
    cdef int n
    cdef Sparse J, matrix
    cdef bint is_dense
    cdef Workspace memory
    cdef int* diagonal_place
    cdef double* column  # all 0 between uses

    def __init__(self, int n):
        self.n, self.memory = n, Workspace()
        self.diagonal_place, self.column = self.memory.ints(n), self.memory.doubles(n)

    def load(self, Sparse J, double factor):
        if self.J is None or J.indices is not self.J.indices:
            self.find_pattern(J)
        self.J = J
        if self.is_dense:
            dense = as_dense(J)
            self.matrix = self.matrix.with_data(factor * (dense.T @ dense).ravel())
            return
        cdef Sparse rows = J.transpose(), G = self.matrix
        cdef double* entry
        cdef int i, j, p, q
        data = new_vector(G.entries, &entry)
        for j in range(self.n):
            for p in range(J.start[j], J.start[j + 1]):
                i = J.index[p]
                for q in range(rows.start[i], rows.start[i + 1]):
                    self.column[rows.index[q]] += rows.value[q] * J.value[p]
            for p in range(G.start[j], G.start[j + 1]):
                entry[p], self.column[G.index[p]] = factor * self.column[G.index[p]], 0
        self.matrix = G.with_data(data)

    cdef int find_pattern(self, Sparse J) except -1:
        cdef Sparse rows = J.transpose()
        cdef int i, j, p, n = self.n
        cdef double work = 0
        for i in range(J.rows):
            work += (<double> rows.start[i + 1] - rows.start[i]) ** 2
        self.is_dense = DENSE_SPEEDUP * work >= <double> J.rows * n * n and work > BLAS_CALL
        steps = np.arange(n + 1, dtype=np.int32)
        if self.is_dense:
            self.matrix = Sparse(n, n, steps * np.int32(n), np.tile(steps[:n], n), np.empty(n * n))
        else:
            self.matrix = Sum().of(product(rows, J), Sparse(n, n, steps, steps[:n], np.zeros(n)))
        for j in range(n):
            for p in range(self.matrix.start[j], self.matrix.start[j + 1]):
                if self.matrix.index[p] == j:
                    self.diagonal_place[j] = p
        return 0

    def diagonal(self):
        return self.matrix.diagonal()

    def plus(self, diagonal):
        cdef const double* added = reals(diagonal, self.n)
        cdef Sparse total = self.matrix.with_data(copy_of(self.matrix.value, self.matrix.entries))
        cdef int j
        for j in range(self.n):
            total.value[self.diagonal_place[j]] += added[j]
        return total
