"""Presolve (Andersen and Andersen, 1995; Achterberg et al., 2020): the order in which reductions are tried.

Only a linear column is eliminated or merged, so no entry of Q changes.
"""

import numpy as np

from solver.linalg.sparse cimport Sparse, doubles, ints
from solver.presolve.columns cimport reduce_column
from solver.presolve.equations cimport drop_dependent_equations, sparsify
from solver.presolve.lines cimport NONE, Entry
from solver.presolve.parallel cimport merge_parallel_lines
from solver.presolve.remainder cimport Remainder
from solver.presolve.rows cimport reduce_row
from solver.presolve.substitution cimport substitute_free_columns
from solver.presolve.tightening cimport drop_implied_rows, fix_dominated_columns

from solver.presolve.remainder import Contradiction  # noqa: F401

cdef int MOST_PASSES = 40, MOST_ROUNDS = 6
cdef double WORTH_A_ROUND = 0.05  # the share of the lines that a round must remove for another to follow


cdef class Presolver(Remainder):
    """Q and c are None for an objective that is not quadratic. Its variables then all stay."""

    def run(self):
        """Reduce the model, and tell whether anything changed."""
        cdef int before
        self.sweep()
        for _ in range(MOST_ROUNDS):
            before = self.changes
            merge_parallel_lines(self)
            self.sweep()
            if self.has_inequalities():
                drop_implied_rows(self)
            self.sweep()
            if self.has_linear_columns():
                fix_dominated_columns(self)
                self.sweep()
                substitute_free_columns(self)
                self.sweep()
            if self.changes - before <= WORTH_A_ROUND * (self.size - before):
                break
        sparsify(self)
        drop_dependent_equations(self)
        self.sweep()
        return self.changes > 0

    cdef bint has_inequalities(self) noexcept:
        cdef int i
        for i in range(self.n, self.size):
            if self.low[i] < self.high[i] and not self.gone[i]:
                return True
        return False

    cdef bint has_linear_columns(self) noexcept:
        cdef int j
        for j in range(self.n):
            if self.linear[j] and not self.gone[j]:
                return True
        return False

    cdef int sweep(self) except -1:
        """Look at each line that has changed, alone, until none does."""
        cdef int k, before
        for _ in range(MOST_PASSES):
            self.clock.tick()
            before = self.changes
            for k in range(self.size):
                if self.stale[k] and not self.gone[k]:
                    self.stale[k] = False
                    if k < self.n:
                        reduce_column(self, k)
                    else:
                        reduce_row(self, k)
            if self.changes == before:
                break
        return 0

    def reduced(self):
        """(postsolve, A, lower, upper, Q, c, constant) of what is left."""
        cdef int n = self.n, k, place, columns = 0, lines = 0
        cdef int* renumbered = self.memory.ints(self.size, NONE)
        for k in range(self.size):
            if not self.gone[k] or (k < n and self.Q is None):
                renumbered[k], lines, columns = lines, lines + 1, columns + (k < n)
        kept, lower, upper = np.empty(lines, np.intp), np.empty(lines), np.empty(lines)
        costs, shifts = np.empty(columns), np.empty(columns)
        cdef Py_ssize_t[::1] source = kept
        cdef double* low = doubles(lower, lines)
        cdef double* high = doubles(upper, lines)
        cdef double* cost = doubles(costs, columns)
        cdef double* shift = doubles(shifts, columns)
        for k in range(self.size):
            if (place := renumbered[k]) != NONE:
                source[place], low[place], high[place] = k if k < n else k - n, self.low[k], self.high[k]
                if k < n:
                    cost[place], shift[place] = self.cost[k], self.shift[k]
        postsolve = self.postsolve
        postsolve.kept_columns, postsolve.kept_rows, postsolve.cost_shifts = kept[:columns], kept[columns:], shifts
        postsolve.lower, postsolve.upper = lower[:columns], upper[:columns]
        postsolve.A = self.compressed(renumbered, lines - columns, columns)
        Q = None if self.Q is None else self.kept_hessian(renumbered, columns)
        return postsolve, postsolve.A, lower, upper, Q, costs, self.constant

    cdef Sparse compressed(self, const int* renumbered, int rows, int columns):
        """The matrix, filled in row by row so that its indices are sorted."""
        cdef Py_ssize_t entries = self.matrix.entries
        indptr = np.zeros(columns + 2, np.int32)
        indices, data = np.empty(entries, np.int32), np.empty(entries)
        cdef int* cursor = ints(indptr, columns + 2)
        cdef int* index = ints(indices, entries)
        cdef double* value = doubles(data, entries)
        cdef Entry entry
        cdef int k, p, q
        for k in range(self.n):
            if renumbered[k] != NONE:
                cursor[renumbered[k] + 2] = cursor[renumbered[k] + 1] + self.line[k].length
        for k in range(self.n, self.size):
            for p in range(self.line[k].length):
                entry = self.line[k].entries[p]
                q = cursor[renumbered[entry.other] + 1]
                cursor[renumbered[entry.other] + 1] += 1
                index[q], value[q] = renumbered[k] - columns, entry.value
        return Sparse(rows, columns, indptr[:columns + 1], indices, data)

    cdef Sparse kept_hessian(self, const int* renumbered, int columns):
        cdef Sparse Q = self.Q
        if columns == self.n:
            return Q
        indptr = np.zeros(columns + 1, np.int32)
        indices, data = np.empty(Q.entries, np.int32), np.empty(Q.entries)
        cdef int* start = ints(indptr, columns + 1)
        cdef int* index = ints(indices, Q.entries)
        cdef double* value = doubles(data, Q.entries)
        cdef int j, p, used = 0
        for j in range(self.n):
            if renumbered[j] != NONE:
                for p in range(Q.start[j], Q.start[j + 1]):
                    if renumbered[Q.index[p]] != NONE:
                        index[used], value[used] = renumbered[Q.index[p]], Q.value[p]
                        used += 1
                start[renumbered[j] + 1] = used
        return Sparse(columns, columns, indptr, indices[:used], data[:used])
