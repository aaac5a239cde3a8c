"""Presolve (Andersen and Andersen, 1995): rows and variables whose part in the solution is plain to see.

No reduction changes an entry of A or of Q, so the reduced model is a submatrix with other bounds and costs.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, fabs, frexp, isfinite
from libc.string cimport memcpy

from solver.linalg.sparse cimport Sparse, doubles, ints
from solver.linalg.workspace cimport Workspace
from solver.presolve.record cimport (
    DUPLICATE_ROW, FIXED_VARIABLE, FORCING_ROW, SINGLETON_COLUMN, SINGLETON_ROW, Kind, Record, Reduction,
)

cdef enum:
    NONE = -1
    MOST_PASSES = 20

cdef unsigned long long GOLDEN_RATIO = 0x9E3779B97F4A7C15  # of 2⁶⁴, which spreads a hash's bits
cdef double ROUNDING = 1e-13       # relative: sides this near to each other are the same
cdef double PARALLEL = 1e-15       # relative: so are entries
cdef double SMALLEST_PIVOT = 1e-3  # of a singleton column, relative to its row's largest entry


class Contradiction(Exception):
    """The constraints cannot all hold. Presolve proves nothing, so the model is left as it is."""


cdef class Presolver:
    """Q and c are None for an objective that is not quadratic. Its variables then all stay."""

    cdef Record record
    cdef Workspace memory
    cdef Sparse A, rows, Q
    cdef int n, m, changes
    cdef double* low
    cdef double* high
    cdef double* cost
    cdef double* moved       # the size of the terms that were moved into each row's sides
    cdef int* length         # the entries that are left in each column, and then in each row
    cdef signed char* gone
    cdef signed char* stale  # whether it has changed since it was last looked at
    cdef double constant

    def __init__(self, Sparse A, lower, upper, Sparse Q, c):
        self.A, self.rows, self.Q, self.n, self.m = A, A.transpose(), Q, A.columns, A.rows
        cdef int size = self.n + self.m, k
        self.record = Record()
        self.record.A, self.record.rows, self.record.n, self.record.m = A, self.rows, self.n, self.m
        self.record.memory, self.memory = Workspace(), Workspace()
        self.record.reductions = <Reduction*> self.record.memory.zeroed(size, sizeof(Reduction))
        self.record.removed_at = self.record.memory.ints(self.n, size)
        self.low = self.record.low = self.record.memory.doubles(size)
        self.high = self.record.high = self.record.memory.doubles(size)
        memcpy(self.low, doubles(lower, size), size * sizeof(double))
        memcpy(self.high, doubles(upper, size), size * sizeof(double))
        self.cost, self.moved = self.memory.doubles(self.n), self.memory.doubles(self.m)
        if Q is not None:
            memcpy(self.cost, doubles(c, self.n), self.n * sizeof(double))
        self.length = self.memory.ints(size)
        self.gone, self.stale = self.memory.flags(size), self.memory.flags(size)
        for k in range(size):
            self.stale[k] = True
            self.length[k] = (A.start[k + 1] - A.start[k] if k < self.n
                              else self.rows.start[k - self.n + 1] - self.rows.start[k - self.n])

    def run(self):
        """Reduce until nothing changes. Tell whether anything did."""
        self.sweep()
        if self.merge_duplicate_rows():
            self.sweep()
        return self.changes > 0

    cdef int sweep(self) except -1:
        cdef int k, before
        for _ in range(MOST_PASSES):
            before = self.changes
            for k in range(self.n + self.m):
                if self.stale[k] and not self.gone[k]:
                    self.stale[k] = False
                    if k < self.n:
                        self.reduce_column(k)
                    else:
                        self.reduce_row(k - self.n)
            if self.changes == before:
                break
        return 0

    cdef inline Reduction* note(self, Kind kind, int row, int other, double factor) noexcept:
        cdef Reduction* step = &self.record.reductions[self.record.count]
        step[0] = Reduction(kind, row, other, factor, NAN, NAN, 0)
        self.record.count += 1
        return step

    cdef void drop_row(self, int i) noexcept:
        cdef int p
        self.gone[self.n + i] = True
        self.changes += 1
        for p in range(self.rows.start[i], self.rows.start[i + 1]):
            self.length[self.rows.index[p]] -= 1
            self.stale[self.rows.index[p]] = True

    cdef void drop_column(self, int j) noexcept:
        cdef int p
        self.gone[j], self.record.removed_at[j] = True, self.record.count - 1
        self.changes += 1
        for p in range(self.A.start[j], self.A.start[j + 1]):
            self.length[self.n + self.A.index[p]] -= 1
            self.stale[self.n + self.A.index[p]] = True

    cdef void fix(self, int j, double value) noexcept:
        cdef int p, i
        cdef double term
        self.low[j] = self.high[j] = value
        self.note(FIXED_VARIABLE, NONE, j, 0).low = value
        self.drop_column(j)
        if value == 0:
            return
        for p in range(self.A.start[j], self.A.start[j + 1]):
            i, term = self.A.index[p], self.A.value[p] * value
            self.low[self.n + i] -= term
            self.high[self.n + i] -= term
            self.moved[i] += fabs(term)
        if self.Q is not None:
            self.constant += self.cost[j] * value / 2
            for p in range(self.Q.start[j], self.Q.start[j + 1]):
                self.cost[self.Q.index[p]] += self.Q.value[p] * value
            self.constant += self.cost[j] * value / 2

    cdef int tighten(self, int k, double low, double high, double rounding, Reduction* step) except -1:
        """Intersect constraint k's sides with these, and note which of them now hold."""
        if low > self.high[k] + rounding or high < self.low[k] - rounding:
            raise Contradiction
        if low > self.low[k]:
            step.low = self.low[k] = min(low, self.high[k])
        if high < self.high[k]:
            step.high = self.high[k] = max(high, self.low[k])
        self.stale[k] = True
        return 0

    cdef int reduce_row(self, int i) except -1:
        cdef double low = self.low[self.n + i], high = self.high[self.n + i]
        cdef double least = 0, most = 0, least_terms = self.moved[i], most_terms = self.moved[i]
        cdef double entry = 0, term
        cdef int p, j = NONE
        for p in range(self.rows.start[i], self.rows.start[i + 1]):
            if not self.gone[self.rows.index[p]]:
                j, entry = self.rows.index[p], self.rows.value[p]
                term = entry * (self.low[j] if entry > 0 else self.high[j])
                least, least_terms = least + term, least_terms + fabs(term)
                term = entry * (self.high[j] if entry > 0 else self.low[j])
                most, most_terms = most + term, most_terms + fabs(term)
        cdef double below = ROUNDING * least_terms if isfinite(least) else 0
        cdef double above = ROUNDING * most_terms if isfinite(most) else 0
        if least > high + below or most < low - above:
            raise Contradiction
        if j == NONE or (least >= low and most <= high):
            self.drop_row(i)
        elif least >= high - below or most <= low + above:
            self.force(i, 1 if least >= high - below else -1)
        elif self.length[self.n + i] == 1:
            low, high = (low / entry, high / entry) if entry > 0 else (high / entry, low / entry)
            self.tighten(j, low, high, INFINITY, self.note(SINGLETON_ROW, i, j, entry))
            self.drop_row(i)
            for p in range(self.A.start[j], self.A.start[j + 1]):
                self.stale[self.n + self.A.index[p]] = True
        return 0

    cdef void force(self, int i, int side) noexcept:
        """The row reaches its upper (+1) or lower (−1) side only with every variable at a bound."""
        cdef int p, j
        self.note(FORCING_ROW, i, NONE, side)
        self.drop_row(i)
        for p in range(self.rows.start[i], self.rows.start[i + 1]):
            j = self.rows.index[p]
            if not self.gone[j]:
                self.fix(j, self.low[j] if side * self.rows.value[p] > 0 else self.high[j])

    cdef void reduce_column(self, int j) noexcept:
        if self.low[j] == self.high[j]:
            self.fix(j, self.low[j])
        elif self.Q is not None and self.Q.start[j] == self.Q.start[j + 1]:
            if not self.fix_if_dominated(j) and self.length[j] == 1:
                self.absorb_singleton(j)

    cdef bint fix_if_dominated(self, int j) noexcept:
        """A linear variable goes to a bound if neither its cost nor any row holds it back."""
        cdef bint may_fall = self.cost[j] >= 0 and isfinite(self.low[j])
        cdef bint may_rise = self.cost[j] <= 0 and isfinite(self.high[j])
        cdef int p, k
        for p in range(self.A.start[j], self.A.start[j + 1]):
            k = self.n + self.A.index[p]
            if not self.gone[k]:
                may_fall &= not isfinite(self.low[k] if self.A.value[p] > 0 else self.high[k])
                may_rise &= not isfinite(self.high[k] if self.A.value[p] > 0 else self.low[k])
                if not (may_fall or may_rise):
                    return False
        if may_fall and may_rise:
            may_fall = fabs(self.low[j]) <= fabs(self.high[j])
        if may_fall or may_rise:
            self.fix(j, self.low[j] if may_fall else self.high[j])
        return may_fall or may_rise

    cdef void absorb_singleton(self, int j) noexcept:
        """A linear variable in one row is that row's slack, if it has no cost or is free in an equality.

        A bounded one keeps its cost, often a penalty that would swamp the costs that it was passed on to.
        """
        cdef int p = self.A.start[j], i, k
        while self.gone[self.n + self.A.index[p]]:
            p += 1
        i, k = self.A.index[p], self.n + self.A.index[p]
        cdef double entry = self.A.value[p], shift = self.cost[j] / entry
        if shift != 0:
            if self.low[k] < self.high[k] or isfinite(self.low[j]) or isfinite(self.high[j]):
                return
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                if fabs(entry) < SMALLEST_PIVOT * fabs(self.rows.value[p]):
                    return
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                self.cost[self.rows.index[p]] -= shift * self.rows.value[p]
                self.stale[self.rows.index[p]] = True
            self.constant += shift * self.low[k]
        cdef Reduction* step = self.note(SINGLETON_COLUMN, i, j, entry)
        step.low, step.high, step.shift = self.low[k], self.high[k], shift
        self.low[k] -= entry * (self.high[j] if entry > 0 else self.low[j])
        self.high[k] -= entry * (self.low[j] if entry > 0 else self.high[j])
        self.drop_column(j)

    cdef bint merge_duplicate_rows(self) except -1:
        """Rows that are multiples of each other hash alike once each is divided by its first entry."""
        cdef Py_ssize_t slots = 2 * <Py_ssize_t> self.m + 1, slot
        cdef int* table = self.memory.ints(slots, NONE)
        cdef unsigned long long* keys = <unsigned long long*> self.memory.zeroed(self.m, 8)
        cdef double* first = self.memory.doubles(self.m)
        cdef int before = self.changes, i, other
        for i in range(self.m):
            if self.gone[self.n + i] or self.length[self.n + i] < 2:
                continue
            keys[i] = self.hash_row(i, &first[i])
            slot = keys[i] % slots
            while table[slot] != NONE and keys[table[slot]] != keys[i]:
                slot = (slot + 1) % slots
            other = table[slot]
            if other != NONE and self.parallel(i, other, first[i] / first[other]):
                self.merge(i, other, first[i] / first[other])
            else:
                table[slot] = i
        return self.changes > before

    cdef unsigned long long hash_row(self, int i, double* first) noexcept:
        cdef unsigned long long key = 0
        cdef unsigned int bits
        cdef float rounded
        cdef int p
        for p in range(self.rows.start[i], self.rows.start[i + 1]):
            if not self.gone[self.rows.index[p]]:
                if first[0] == 0:
                    first[0] = self.rows.value[p]
                rounded = <float> (self.rows.value[p] / first[0])
                memcpy(&bits, &rounded, sizeof(float))
                key ^= (key >> 29) ^ bits ^ (<unsigned long long> self.rows.index[p] << 32)
                key *= GOLDEN_RATIO
        return key >> 8

    cdef bint parallel(self, int i, int other, double ratio) noexcept:
        cdef int p, q = self.rows.start[other]
        cdef double mismatch
        if self.length[self.n + i] != self.length[self.n + other]:
            return False
        for p in range(self.rows.start[i], self.rows.start[i + 1]):
            if self.gone[self.rows.index[p]]:
                continue
            while self.gone[self.rows.index[q]]:
                q += 1
            mismatch = fabs(self.rows.value[p] - ratio * self.rows.value[q])
            if self.rows.index[p] != self.rows.index[q] or mismatch > PARALLEL * fabs(self.rows.value[p]):
                return False
            q += 1
        return True

    cdef int merge(self, int i, int other, double ratio) except -1:
        cdef double low = self.low[self.n + i] / ratio, high = self.high[self.n + i] / ratio
        if ratio < 0:
            low, high = high, low
        cdef double terms = self.moved[other] + self.moved[i] / fabs(ratio)
        if isfinite(low) or isfinite(high):
            terms += min(fabs(low), fabs(high))
        self.tighten(self.n + other, low, high, ROUNDING * terms, self.note(DUPLICATE_ROW, i, other, ratio))
        self.drop_row(i)
        return 0

    def reduced(self):
        """(record, A, lower, upper, Q, c, constant) of what is left."""
        cdef int n = self.n, k, columns = 0, rows = 0
        cdef int* renumbered = self.memory.ints(n + self.m, NONE)
        for k in range(n + self.m):
            if k < n and (self.Q is None or not self.gone[k]):
                renumbered[k], columns = columns, columns + 1
            elif not self.gone[k]:
                renumbered[k], rows = rows, rows + 1
        kept = np.empty(columns + rows, np.intp)
        lower, upper, costs = np.empty(columns + rows), np.empty(columns + rows), np.empty(columns)
        cdef Py_ssize_t[::1] source = kept
        cdef double* low = doubles(lower, columns + rows)
        cdef double* high = doubles(upper, columns + rows)
        cdef double* cost = doubles(costs, columns)
        cdef int place
        for k in range(n + self.m):
            if renumbered[k] != NONE:
                place = renumbered[k] if k < n else columns + renumbered[k]
                source[place], low[place], high[place] = k if k < n else k - n, self.low[k], self.high[k]
                if k < n:
                    cost[place] = self.cost[k]
        self.record.kept_columns, self.record.kept_rows = kept[:columns], kept[columns:]
        A = self.submatrix(self.A, renumbered, renumbered + n, rows, columns)
        Q = None if self.Q is None else self.submatrix(self.Q, renumbered, renumbered, columns, columns)
        return self.record, A, lower, upper, Q, costs, self.constant

    cdef Sparse submatrix(self, Sparse M, const int* new_column, const int* new_row, int rows, int columns):
        indptr = np.zeros(columns + 1, np.int32)
        indices, data = np.empty(M.entries, np.int32), np.empty(M.entries)
        cdef int* start = ints(indptr, columns + 1)
        cdef int* index = ints(indices, M.entries)
        cdef double* value = doubles(data, M.entries)
        cdef int j, p, used = 0
        for j in range(self.n):
            if not self.gone[j]:
                for p in range(M.start[j], M.start[j + 1]):
                    if new_row[M.index[p]] != NONE:
                        index[used], value[used] = new_row[M.index[p]], M.value[p]
                        used += 1
            if new_column[j] != NONE:
                start[new_column[j] + 1] = used
        return Sparse(rows, columns, indptr, indices[:used], data[:used])
