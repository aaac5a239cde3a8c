"""LDLᵀ in double-double, for the last steps on a system that is too near to singular for doubles.

Without pivoting, a quasi-definite factor is stable while ρσ exceeds the unit of rounding. With 32 digits, ρ
and σ can both be so small that they hide nothing. The pattern is supernodal, and there are no updates.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from solver.linalg.double_double cimport DoubleDouble, normalized, plus, reciprocal, times
from solver.linalg.ldl cimport LDL
from solver.linalg.sparse cimport Sparse
from solver.linalg.symbolic cimport Column, Supernodes
from solver.clock cimport Clock

cdef extern from *:
    """
    /* x86 has a fused multiply-add only as an extension, so the loops are compiled with it and without. */
    #if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
    #define FUSED static void __attribute__((target_clones("fma", "default")))
    FUSED add_dense(int, double, double, const double*, const double*, double* restrict, double* restrict);
    FUSED add_sparse(int, double, double, const double*, const double*, const int*, void*);
    FUSED subtract_inner(int, const double*, const double*, const int*, const void*, void*);
    #endif
    """

cdef enum:
    NONE = -1
    COLUMNS_PER_TICK = 64

cdef double LOST = 1e-29  # the share of its terms below which a pivot is rounding error
cdef DoubleDouble ZERO = DoubleDouble(0, 0)


cdef class DoubleDoubleLDL(LDL):
    cdef Supernodes layout
    cdef double* L_low
    cdef DoubleDouble* pivots
    cdef DoubleDouble* inverses
    cdef DoubleDouble* sums       # all zero between calls
    cdef double* dense_high  # a supernode's share of them
    cdef double* dense_low
    cdef int* waiting        # for each column, the first of the supernodes that update it
    cdef int* next_waiting
    cdef int* done           # the entries of a supernode's first column that have been used in updates

    def __init__(self, Sparse graph, Supernodes pattern, Clock clock):
        super().__init__(graph, pattern, clock)
        self.layout, self.L_low = pattern, self.memory.doubles(pattern.stored)
        self.pivots = <DoubleDouble*> self.memory.zeroed(self.size, sizeof(DoubleDouble))
        self.inverses = <DoubleDouble*> self.memory.zeroed(self.size, sizeof(DoubleDouble))
        self.sums = <DoubleDouble*> self.memory.zeroed(self.size, sizeof(DoubleDouble))
        self.dense_high = self.memory.doubles(pattern.tallest)
        self.dense_low = self.memory.doubles(pattern.tallest)
        self.waiting, self.next_waiting = self.memory.ints(self.size), self.memory.ints(pattern.supernodes)
        self.done = self.memory.ints(pattern.supernodes)
        self.solve_cost = 6 * pattern.stored + 30 * self.size
        self.factor_cost = pattern.flops / 2 + 20 * pattern.stored + 60 * self.size

    cdef double cost_of_change(self, int node) except -1 nogil:
        return INFINITY

    cdef int eliminate(self) except -1 nogil:
        """Left-looking, a column at a time."""
        cdef double magnitude
        cdef int k, p, s, following
        for k in range(self.size):
            self.waiting[k] = NONE
        for k in range(self.size):
            if k % COLUMNS_PER_TICK == 0:
                self.clock.poll()
            self.sums[k], magnitude = DoubleDouble(self.D[k], 0), fabs(self.D[k])
            for p in range(self.layout.lower_start[k], self.layout.lower_start[k + 1] if self.present[k] else 0):
                self.sums[self.layout.lower_index[p]].high = self.lower[p] * self.present[self.layout.lower_index[p]]
            s = self.waiting[k]
            while s != NONE:
                following = self.next_waiting[s]
                if self.present[k]:
                    magnitude += self.update_from(s, k)
                self.wait(s, self.done[s] + 1)
                s = following
            self.close_column(k, magnitude)
            if k == self.layout.first_column[self.layout.supernode_of[k]]:
                self.wait(self.layout.supernode_of[k], 0)
        return 0

    cdef inline void wait(self, int s, int done) noexcept nogil:
        cdef const Column* first = &self.layout.columns[self.layout.first_column[s]]
        cdef int k
        if done < first.count:
            self.done[s], k = done, self.layout.rows[first.rows + done]
            self.next_waiting[s], self.waiting[k] = self.waiting[k], s

    cdef double update_from(self, int s, int k) noexcept nogil:
        """Subtract the supernode's terms from column k. Return the size of those in its pivot."""
        cdef int first = self.layout.first_column[s], end = min(self.layout.first_column[s + 1], k), j, p
        cdef const Column* column = &self.layout.columns[first]
        cdef const int* rows = self.layout.rows + column.rows + self.done[s]
        cdef int count = column.count - self.done[s]
        cdef Py_ssize_t place = column.values + self.done[s]
        cdef double magnitude = 0
        cdef bint gathered = False
        cdef DoubleDouble multiple
        for j in range(first, end):
            if self.L[place] != 0:
                multiple = times(DoubleDouble(-self.L[place], -self.L_low[place]), self.pivots[j])
                magnitude += fabs(multiple.high * self.L[place])
                if end - first == 1:
                    add_sparse(count, multiple.high, multiple.low, self.L + place, self.L_low + place, rows,
                               self.sums)
                    break
                if not gathered:
                    memset(self.dense_high, 0, count * sizeof(double))
                    memset(self.dense_low, 0, count * sizeof(double))
                    gathered = True
                add_dense(count, multiple.high, multiple.low, self.L + place, self.L_low + place,
                          self.dense_high, self.dense_low)
            place += column.count + 1
        for p in range(count if gathered else 0):
            self.sums[rows[p]] = plus(self.sums[rows[p]], DoubleDouble(self.dense_high[p], self.dense_low[p]))
        return magnitude

    cdef void close_column(self, int k, double magnitude) noexcept nogil:
        """Make the sums pivot k and its column, and clear them."""
        cdef const Column* column = &self.layout.columns[k]
        cdef const int* rows = self.layout.rows + column.rows
        cdef DoubleDouble pivot = normalized(self.sums[k]), entry
        cdef double sign = self.sign[k]
        cdef double size = sign * pivot.high if self.trust_signs else fabs(pivot.high)
        cdef int p
        if self.present[k] and not size > LOST * magnitude:
            pivot = DoubleDouble(sign * max(100 * LOST * magnitude, fabs(pivot.high), 1e-60), 0)
            self.repaired += 1
        self.negative += pivot.high < 0
        self.pivots[k], self.inverses[k] = pivot, reciprocal(pivot) if self.present[k] else ZERO
        self.sums[k] = ZERO
        for p in range(column.count):
            entry = times(normalized(self.sums[rows[p]]), self.inverses[k])
            self.L[column.values + p], self.L_low[column.values + p] = entry.high, entry.low
            self.sums[rows[p]] = ZERO

    cdef int substitute(self, double* x) except -1 nogil:
        cdef const Column* column
        cdef DoubleDouble* sums = self.sums
        cdef DoubleDouble total
        cdef int j
        for j in range(self.size):
            sums[j].high = x[j]
        for j in range(self.size):
            column, total = &self.layout.columns[j], normalized(sums[j])
            sums[j] = times(total, self.inverses[j])
            if sums[j].high != 0:
                add_sparse(column.count, -total.high, -total.low, self.L + column.values,
                           self.L_low + column.values, self.layout.rows + column.rows, sums)
        for j in range(self.size - 1, -1, -1):
            column = &self.layout.columns[j]
            if self.present[j]:
                subtract_inner(column.count, self.L + column.values, self.L_low + column.values,
                               self.layout.rows + column.rows, sums, &sums[j])
        for j in range(self.size):
            x[j], sums[j] = sums[j].high, ZERO
        return 0


cdef void add_dense "add_dense"(int count, double by_high, double by_low, const double* high,
                                const double* low, double* sum_high, double* sum_low) noexcept nogil:
    cdef DoubleDouble total
    cdef int p
    for p in range(count):
        total = times(DoubleDouble(by_high, by_low), DoubleDouble(high[p], low[p]))
        total = plus(DoubleDouble(sum_high[p], sum_low[p]), total)
        sum_high[p], sum_low[p] = total.high, total.low


cdef void add_sparse "add_sparse"(int count, double by_high, double by_low, const double* high,
                                  const double* low, const int* rows, void* sums) noexcept nogil:
    cdef DoubleDouble* total = <DoubleDouble*> sums
    cdef int p
    for p in range(count):
        total[rows[p]] = plus(total[rows[p]], times(DoubleDouble(by_high, by_low), DoubleDouble(high[p], low[p])))


cdef void subtract_inner "subtract_inner"(int count, const double* high, const double* low, const int* rows,
                                          const void* values, void* result) noexcept nogil:
    cdef DoubleDouble total = (<DoubleDouble*> result)[0]
    cdef int p
    for p in range(count):
        total = plus(total, times(DoubleDouble(-high[p], -low[p]), (<const DoubleDouble*> values)[rows[p]]))
    (<DoubleDouble*> result)[0] = normalized(total)
