"""Sparse LDLᵀ without pivoting, and its modifications (Davis and Hager, 1999 and 2005)."""

import numpy as np

from libc.math cimport fabs
from libc.string cimport memset

from solver.linalg.sparse cimport Sparse, doubles, flags
from solver.linalg.symbolic cimport Column, Run, Symbolic
from solver.watch cimport Watch

cdef enum:
    NONE = -1
    COLUMNS_PER_TICK = 256

# A modification that leaves a pivot below this share of its terms has lost too many digits to keep.
cdef double CANCELLATION = 1e-11


cdef class LDL(Factor):
    """The simplicial factorization. Its columns keep the pattern of the whole matrix, whatever is present."""

    def __init__(self, Sparse graph, Symbolic pattern, Watch watch):
        super().__init__(graph, watch)
        self.pattern = pattern
        self.lower = self.memory.doubles(graph.entries // 2)
        self.L = self.memory.doubles(pattern.entries)
        self.D = self.memory.doubles(self.size)
        self.inverse = self.memory.doubles(self.size)
        self.present = self.memory.flags(self.size)
        self.w = self.memory.doubles(self.size)
        self.permuted = self.memory.doubles(self.size)
        self.solve_cost = 2 * pattern.entries + 10 * self.size
        self.factor_cost = pattern.flops / 4 + 5 * pattern.entries + 10 * self.size
        self.load_values()

    cpdef int load_values(self) except -1:
        cdef int p
        for p in range(self.graph.entries // 2):
            self.lower[p] = self.graph.value[self.pattern.lower_source[p]]
        return 0

    cpdef int factorize(self, diagonal, present, int positive, bint trust_signs) except -1:
        cdef const double* entry = doubles(diagonal, self.size)
        cdef const signed char* wanted = flags(present, self.size)
        cdef int k
        for k in range(self.size):
            self.present[k] = wanted[self.pattern.node_at[k]]
            self.D[k] = entry[self.pattern.node_at[k]] if self.present[k] else 0
            self.inverse[k] = 0
        self.positive, self.trust_signs = positive, trust_signs
        self.negative = self.repaired = 0
        self.work += self.factor_cost
        return self.eliminate()

    cdef int eliminate(self) except -1:
        """Left-looking: column k takes an update from each column that has an entry in row k."""
        cdef Symbolic pattern = self.pattern
        cdef double* w = self.w
        cdef double* values
        cdef const int* rows
        cdef const Column* column
        cdef Py_ssize_t q
        cdef int k, p
        cdef double pivot, magnitude, scaled
        for k in range(self.size):
            if (k + 1) % COLUMNS_PER_TICK == 0:
                self.watch.tick()
            if not self.present[k]:
                memset(self.L + pattern.columns[k].values, 0, pattern.columns[k].count * sizeof(double))
                continue
            for p in range(pattern.lower_start[k], pattern.lower_start[k + 1]):
                w[pattern.lower_index[p]] = self.lower[p] * self.present[pattern.lower_index[p]]
            pivot = self.D[k]
            magnitude = fabs(pivot)
            for q in range(pattern.row_start[k], pattern.row_start[k + 1]):
                subtract_run(&pattern.runs[q], self.L, pattern.rows, self.D, w, &pivot, &magnitude)
            scaled = settle_pivot(self, k, pivot, magnitude)
            column = &pattern.columns[k]
            values, rows = self.L + column.values, pattern.rows + column.rows
            for p in range(column.count):
                values[p] = w[rows[p]] * scaled
                w[rows[p]] = 0
        return 0

    def solve(self, b):
        x = np.empty(self.size)
        self.solve_into(doubles(b, self.size), doubles(x, self.size))
        return x

    cdef int solve_into(self, const double* b, double* x) except -1:
        cdef const int* node_at = self.pattern.node_at
        cdef int k
        for k in range(self.size):
            self.permuted[k] = b[node_at[k]]
        self.substitute(self.permuted)
        for k in range(self.size):
            x[node_at[k]] = self.permuted[k]
        self.work += self.solve_cost
        return 0

    cdef void substitute(self, double* x) noexcept:
        """x ← L⁻ᵀD⁻¹L⁻¹x."""
        cdef const Column* columns = self.pattern.columns
        cdef const int* rows = self.pattern.rows
        cdef const double* L = self.L
        cdef Py_ssize_t p
        cdef int j
        cdef double entry
        for j in range(self.size):
            entry = x[j]
            x[j] = entry * self.inverse[j]
            if x[j] != 0:
                for p in range(columns[j].values, columns[j].values + columns[j].count):
                    x[rows[p]] -= L[p] * entry
        for j in range(self.size - 1, -1, -1):
            if self.present[j]:
                entry = x[j]
                for p in range(columns[j].values + columns[j].count - 1, columns[j].values - 1, -1):
                    entry -= L[p] * x[rows[p]]
                x[j] = entry

    def update(self, vector, double alpha):
        """Add α vvᵀ, which must fit the matrix's pattern; α < 0 is a downdate. After False, factorize."""
        cdef const double* v = doubles(vector, self.size)
        cdef int k, first = NONE
        for k in range(self.size - 1, -1, -1):
            if self.present[k] and v[self.pattern.node_at[k]] != 0:
                self.w[k], first = v[self.pattern.node_at[k]], k
        return self.modify(first, alpha)

    cdef bint modify(self, int j, double alpha) noexcept:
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
                    rest = w[rows[p]] - entry * values[p]
                    w[rows[p]] = rest
                    values[p] += gain * rest
                self.work += 2 * column.count + 20
            j = column.parent
        return sound

    cpdef double change_cost(self, int node):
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

    cdef int find_reach(self, int node) noexcept:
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

    cdef Py_ssize_t place(self, int k, int j) noexcept:
        """Where L[k, j] is stored."""
        cdef const int* rows = self.pattern.rows + self.pattern.columns[j].rows
        cdef int low = 0, high = self.pattern.columns[j].count - 1, middle
        while low < high:
            middle = (low + high) // 2
            if rows[middle] < k:
                low = middle + 1
            else:
                high = middle
        return self.pattern.columns[j].values + low

    cpdef bint delete_node(self, int node) except -1:
        cdef int k = self.pattern.position_of[node], p, q
        cdef const Column* column = &self.pattern.columns[k]
        cdef double pivot = self.D[k]
        prepare_reach(self)
        for q in range(self.find_reach(node), self.size):
            self.L[self.place(k, self.reach[q])] = 0
        for p in range(column.count):
            self.w[self.pattern.rows[column.rows + p]] = self.L[column.values + p]
            self.L[column.values + p] = 0
        self.present[k], self.D[k], self.inverse[k] = False, 0, 0
        self.negative -= pivot < 0
        return self.modify(column.parent, pivot)

    cpdef bint add_node(self, int node, double diagonal) except -1:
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
                    w[rows[p]] -= entry * values[p]
                self.L[self.place(k, j)] = entry * self.inverse[j]
                pivot -= entry * entry * self.inverse[j]
                magnitude += entry * entry * fabs(self.inverse[j])
                self.work += column.count
        self.present[k] = True
        entry = settle_pivot(self, k, pivot, magnitude)
        column = &self.pattern.columns[k]
        values, rows = self.L + column.values, self.pattern.rows + column.rows
        for p in range(column.count):
            values[p] = w[rows[p]] = w[rows[p]] * entry
        return self.modify(column.parent, -self.D[k])


cdef inline void subtract_run(const Run* run, const double* L, const int* all_rows, const double* D,
                              double* w,
                              double* pivot, double* magnitude) noexcept:
    """Subtract a run's terms from the pivot and from w, which holds the column under it, in one pass."""
    cdef const int* rows = all_rows + run.values
    cdef const double* first = L + run.values
    cdef const double* second = first + run.stride
    cdef const double* third
    cdef const double* fourth
    cdef double a = take_term(first[0], D[run.column], pivot, magnitude), b, c, d = 0
    cdef int p
    if run.width == 1:
        if a != 0:
            for p in range(1, run.below + 1):
                w[rows[p]] -= a * first[p]
        return
    b = take_term(second[0], D[run.column + 1], pivot, magnitude)
    if run.width == 2:
        for p in range(1, run.below + 1):
            w[rows[p]] -= a * first[p] + b * second[p]
        return
    third = fourth = second + run.stride - 1
    c = take_term(third[0], D[run.column + 2], pivot, magnitude)
    if run.width == 4:
        fourth = third + run.stride - 2
        d = take_term(fourth[0], D[run.column + 3], pivot, magnitude)
    for p in range(1, run.below + 1):
        w[rows[p]] -= (a * first[p] + b * second[p]) + (c * third[p] + d * fourth[p])


cdef inline double take_term(double entry, double d, double* pivot, double* magnitude) noexcept:
    pivot[0] -= entry * d * entry
    magnitude[0] += fabs(entry * d * entry)
    return entry * d


cdef int prepare_reach(LDL factor) except -1:
    if factor.reach == NULL:
        factor.reach = factor.memory.ints(factor.size)
        factor.seen_by = factor.memory.ints(factor.size)
    return 0
