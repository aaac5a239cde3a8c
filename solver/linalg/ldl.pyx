"""Sparse LDLᵀ without pivoting, and its modifications (Davis and Hager, 1999 and 2005)."""

import numpy as np

from libc.math cimport fabs
from libc.string cimport memchr, memset

from solver.linalg.simd cimport LANES
from solver.linalg.sparse cimport Sparse, doubles, flags
from solver.linalg.symbolic cimport Column, Symbolic
from solver.clock cimport Clock

cdef enum:
    NONE = -1

# A modification that leaves a pivot below this share of its terms has lost too many digits to keep.
cdef double CANCELLATION = 1e-11


cdef class LDL(Factor):
    """What the built-in factors share. The columns keep the pattern of the whole matrix, whatever is present."""

    def __init__(self, Sparse graph, Symbolic pattern, Clock clock):
        super().__init__(graph, clock)
        self.pattern = pattern
        self.lower = self.memory.doubles(graph.entries // 2)
        self.L = self.memory.doubles(pattern.stored)
        self.D, self.inverse, self.sign = self.by_column(), self.by_column(), self.by_column()
        self.w, self.permuted = self.by_column(), self.by_column()
        self.present, self.positive = self.memory.flags(self.size), NONE
        self.load_values()

    cpdef int load_values(self) except -1:
        cdef int p
        for p in range(self.graph.entries // 2):
            self.lower[p] = self.graph.value[self.pattern.lower_source[p]]
        return 0

    cdef double* by_column(self) except NULL:
        """With room before it for the empty lanes of a first panel."""
        return self.memory.doubles(self.size + LANES) + LANES

    def factorize(self, diagonal, present, int positive, bint trust_signs):
        return self.factor_from(doubles(diagonal, self.size), flags(present, self.size), positive, trust_signs)

    def solve(self, b):
        x = np.empty(self.size)
        self.solve_into(doubles(b, self.size), doubles(x, self.size))
        return x

    def change_cost(self, int node):
        return self.cost_of_change(node)

    def add_node(self, int node, double diagonal):
        return self.insert(node, diagonal)

    def delete_node(self, int node):
        return self.remove(node)

    cdef int factor_from(self, const double* diagonal, const signed char* present, int positive,
                         bint trust_signs) except -1 nogil:
        cdef const int* node_at = self.pattern.node_at
        cdef double* D = self.D
        cdef int k
        if positive != self.positive:
            for k in range(self.size):
                self.sign[k] = 1 if node_at[k] < positive else -1
        for k in range(self.size):
            D[k] = diagonal[node_at[k]]
        self.all_present = memchr(present, False, self.size) == NULL
        memset(self.present, True, self.size)
        for k in range(0 if self.all_present else self.size):
            self.present[k] = present[node_at[k]]
            D[k], self.inverse[k] = D[k] if self.present[k] else 0, 0
        self.positive, self.trust_signs = positive, trust_signs
        self.negative = self.repaired = 0
        self.work += self.factor_cost
        return self.eliminate()

    cdef int eliminate(self) except -1 nogil:
        """Factor the matrix whose diagonal is in D."""
        raise NotImplementedError()

    cdef int solve_into(self, const double* b, double* x) except -1 nogil:
        cdef const int* node_at = self.pattern.node_at
        cdef const int* position_of = self.pattern.position_of
        cdef double* permuted = self.permuted
        cdef int k
        memset(permuted - LANES, 0, LANES * sizeof(double))
        for k in range(self.size):
            permuted[k] = b[node_at[k]]
        self.substitute(permuted)
        for k in range(self.size):
            x[k] = permuted[position_of[k]]
        self.work += self.solve_cost
        return 0

    cdef int substitute(self, double* x) except -1 nogil:
        """x ← L⁻ᵀD⁻¹L⁻¹x."""
        raise NotImplementedError()

    def update(self, vector, double alpha):
        """Add α vvᵀ, which must fit the matrix's pattern; α < 0 is a downdate. After False, factorize."""
        cdef const double* v = doubles(vector, self.size)
        cdef int k, first = NONE
        for k in range(self.size - 1, -1, -1):
            if self.present[k] and v[self.pattern.node_at[k]] != 0:
                self.w[k], first = v[self.pattern.node_at[k]], k
        return self.modify(first, alpha)

    cdef bint modify(self, int j, double alpha) noexcept nogil:
        """Add α wwᵀ, where w lies on the path from j to the root (Gill, Golub, Murray and Saunders' C1)."""
        cdef const Column* column
        cdef const int* rows
        cdef double* values
        cdef double* w = self.w
        cdef double entry, pivot, gain, rest
        cdef bint sound = True
        cdef int p
        while j != NONE:
            column = &self.pattern.columns[j]
            entry, w[j] = w[j], 0
            if entry != 0 and sound:
                pivot = self.D[j] + alpha * entry * entry
                sound = pivot * self.inverse[j] > CANCELLATION
                gain = alpha * entry / pivot
                alpha *= self.D[j] / pivot
                self.D[j], self.inverse[j] = pivot, 1 / pivot
                values, rows = self.L + column.values, self.pattern.rows + column.rows
                for p in range(column.count):
                    rest = w[rows[p]] - entry * values[p * column.stride]
                    w[rows[p]] = rest
                    values[p * column.stride] += gain * rest
                self.work += 2 * column.count + 20
            j = column.parent
        return sound

    cdef double cost_of_change(self, int node) except -1 nogil:
        cdef int j
        cdef const Column* column
        if self.path_cost == NULL:
            self.path_cost = self.memory.doubles(self.size)
            for j in range(self.size - 1, -1, -1):
                column = &self.pattern.columns[j]
                self.path_cost[j] = 2 * column.count + 20
                if column.parent != NONE:
                    self.path_cost[j] += self.path_cost[column.parent]
        return self.path_cost[self.pattern.position_of[node]]

    cdef int find_reach(self, int node) noexcept nogil:
        """List the columns of the node's row of L, children first, from the returned place on."""
        cdef int k = self.pattern.position_of[node], top = self.size, j, p, length
        self.visit += 1
        for p in range(self.graph.start[node], self.graph.start[node + 1]):
            j, length = self.pattern.position_of[self.graph.index[p]], 0
            while j < k and self.seen_by[j] != self.visit:
                self.seen_by[j] = self.visit
                self.reach[length] = j
                length += 1
                j = self.pattern.columns[j].parent
            while length > 0:
                length -= 1
                top -= 1
                self.reach[top] = self.reach[length]
        self.work += 20 * (self.size - top)
        return top

    cdef Py_ssize_t place(self, int k, int j) noexcept nogil:
        """Where L[k, j] is stored."""
        cdef const int* rows = self.pattern.rows + self.pattern.columns[j].rows
        cdef int low = 0, high = self.pattern.columns[j].count - 1, middle
        while low < high:
            middle = (low + high) // 2
            if rows[middle] < k:
                low = middle + 1
            else:
                high = middle
        return self.pattern.columns[j].values + low * self.pattern.columns[j].stride

    cdef bint remove(self, int node) except -1 nogil:
        cdef int k = self.pattern.position_of[node], p, q
        cdef const Column* column = &self.pattern.columns[k]
        cdef double pivot = self.D[k]
        prepare_reach(self)
        for q in range(self.find_reach(node), self.size):
            self.L[self.place(k, self.reach[q])] = 0
        for p in range(column.count):
            self.w[self.pattern.rows[column.rows + p]] = self.L[column.values + p * column.stride]
            self.L[column.values + p * column.stride] = 0
        self.present[k], self.D[k], self.inverse[k] = False, 0, 0
        self.negative -= pivot < 0
        return self.modify(column.parent, pivot)

    cdef bint insert(self, int node, double diagonal) except -1 nogil:
        cdef int k = self.pattern.position_of[node], j, p, q
        cdef const Column* column
        cdef const int* rows
        cdef double* values
        cdef double* w = self.w
        cdef double entry, pivot = diagonal, magnitude = fabs(diagonal)
        prepare_reach(self)
        for p in range(self.graph.start[node], self.graph.start[node + 1]):
            j = self.pattern.position_of[self.graph.index[p]]
            w[j] = self.graph.value[p] * self.present[j]
        # One sweep solves for row k and gathers the updates of column k.
        for q in range(self.find_reach(node), self.size):
            j = self.reach[q]
            entry, w[j] = w[j], 0
            if entry != 0:
                column = &self.pattern.columns[j]
                values, rows = self.L + column.values, self.pattern.rows + column.rows
                for p in range(column.count):
                    w[rows[p]] -= entry * values[p * column.stride]
                self.L[self.place(k, j)] = entry * self.inverse[j]
                pivot -= entry * entry * self.inverse[j]
                magnitude += entry * entry * fabs(self.inverse[j])
                self.work += column.count
        self.present[k] = True
        entry = settle_pivot(self, k, pivot, magnitude)
        self.negative += entry < 0
        column = &self.pattern.columns[k]
        values, rows = self.L + column.values, self.pattern.rows + column.rows
        for p in range(column.count):
            values[p * column.stride] = w[rows[p]] = w[rows[p]] * entry
        return self.modify(column.parent, -self.D[k])


cdef int prepare_reach(LDL factor) except -1 nogil:
    if factor.reach == NULL:
        factor.reach = factor.memory.ints(factor.size)
        factor.seen_by = factor.memory.ints(factor.size)
    return 0
