"""Sparse Gaussian elimination by Markowitz's rule with threshold pivoting, as in Suhl and Suhl (1990).

The matrix is any set of the columns of [A, −I]. Those that depend on the pivots so far are passed over, so
the elimination also picks a largest independent set.
"""

from libc.math cimport INFINITY, fabs

from solver.linalg.sparse cimport Sparse

cdef double PIVOT_THRESHOLD
from solver.constants import PIVOT_THRESHOLD

cdef int CANDIDATES = 4      # lines that are searched once a pivot is at hand
cdef int STEPS_A_TICK = 64  # pivots between checks of the clock


cdef class Elimination:
    def __init__(self, Sparse A, const int[::1] chosen, double dependence):
        """A column is dependent once no more than the share `dependence` is left of it."""
        cdef int m = A.rows, width = chosen.shape[0], i, j, k, p
        cdef Workspace memory = Workspace()
        self.memory, self.m, self.width = memory, m, width
        self.columns, self.rows = ActiveLines(width, m, memory), ActiveLines(m, width, memory)
        self.largest, self.negligible = memory.doubles(width), memory.doubles(width)
        self.place, self.seen = memory.ints(m, -1), memory.ints(m, -1)
        self.pivot_row, self.pivot_column, self.pivot = memory.ints(m), memory.ints(m), memory.doubles(m)
        self.lower, self.upper = Entries(), Entries()
        self.lower_start, self.upper_start = memory.ints(m + 1), memory.ints(m + 1)
        for j in range(width):
            k = chosen[j]
            if k >= A.columns:
                self.columns.allot(j, 1)
                self.columns.add(j, k - A.columns, -1, 0)
            else:
                self.columns.allot(j, A.start[k + 1] - A.start[k])
                for p in range(A.start[k], A.start[k + 1]):
                    self.columns.add(j, A.index[p], A.value[p], 0)
            self.largest[j] = -1
            self.negligible[j] = dependence * self.largest_in(j)
        for p in range(self.columns.count):
            self.rows.room[self.columns.index[p]] += 1
        for i in range(m):
            self.rows.allot(i, self.rows.room[i])
        for j in range(width):
            for p in range(self.columns.start[j], self.columns.start[j] + self.columns.length[j]):
                i = self.columns.index[p]
                self.columns.twin[p] = self.rows.length[i]
                self.rows.add(i, j, 0, p - self.columns.start[j])
            self.columns.enlist(j)
        for i in range(m):
            self.rows.enlist(i)
        self.work = 10.0 * (self.columns.count + m)

    cdef int run(self, Clock clock) except -1:
        cdef int row, column
        while self.rank < self.m and self.find_pivot(&row, &column):
            if row < 0:
                self.discard(column)
                continue
            self.eliminate(row, column)
            if self.rank % STEPS_A_TICK == 0:
                clock.tick()
        return 0

    cdef double largest_in(self, int j) noexcept:
        cdef int p
        if self.largest[j] < 0:
            self.largest[j] = 0
            for p in range(self.columns.start[j], self.columns.start[j] + self.columns.length[j]):
                self.largest[j] = max(self.largest[j], fabs(self.columns.value[p]))
        return self.largest[j]

    cdef bint find_pivot(self, int* row, int* column) noexcept:
        """The stable entry in the short lines that may cause the least fill. Row −1: a dependent column."""
        cdef ActiveLines columns = self.columns, rows = self.rows
        cdef double least = INFINITY, fill
        cdef int length, i, j, p, searched = 0
        for length in range(1, self.m + 1):
            j = columns.first[length]
            while j >= 0:
                if not self.largest_in(j) > self.negligible[j]:
                    row[0], column[0] = -1, j
                    return True
                for p in range(columns.start[j], columns.start[j] + length):
                    fill = (length - 1.0) * (rows.length[columns.index[p]] - 1)
                    if fill < least and fabs(columns.value[p]) >= PIVOT_THRESHOLD * self.largest[j]:
                        least, row[0], column[0] = fill, columns.index[p], j
                searched += 1
                if least <= (length - 1.0) * (length - 1) or searched >= CANDIDATES:
                    return True
                j = columns.following[j]
            i = rows.first[length] if length <= self.width else -1
            while i >= 0 and searched < CANDIDATES * length:
                for p in range(rows.start[i], rows.start[i] + length):
                    j = rows.index[p]
                    fill = (length - 1.0) * (columns.length[j] - 1)
                    if fill < least and self.largest_in(j) > self.negligible[j] and (
                            fabs(columns.value[columns.start[j] + rows.twin[p]])
                            >= PIVOT_THRESHOLD * self.largest[j]):
                        least, row[0], column[0] = fill, i, j
                searched += 1
                if least <= length * (length - 1.0) or (searched >= CANDIDATES and least < INFINITY):
                    return True
                i = rows.following[i]
        return least < INFINITY

    cdef void discard(self, int j) noexcept:
        cdef int i, p
        self.columns.delist(j)
        for p in range(self.columns.start[j], self.columns.start[j] + self.columns.length[j]):
            i = self.columns.index[p]
            self.rows.delist(i)
            self.rows.take(i, self.columns.twin[p], self.columns)
            self.rows.enlist(i)

    cdef int eliminate(self, int row, int column) except -1:
        cdef ActiveLines columns = self.columns, rows = self.rows
        cdef int step = self.rank, i, j, p
        columns.delist(column)
        rows.delist(row)
        p = columns.find(column, row)
        rows.take(row, columns.twin[p], columns)
        cdef double pivot = columns.take(column, p - columns.start[column], rows), entry
        self.pivot_row[step], self.pivot_column[step], self.pivot[step] = row, column, pivot
        for p in range(columns.start[column], columns.start[column] + columns.length[column]):
            i = columns.index[p]
            self.place[i] = self.lower.count
            self.lower.append(i, columns.value[p] / pivot)
            rows.delist(i)
            rows.take(i, columns.twin[p], columns)
        for p in range(rows.length[row]):
            j = rows.index[rows.start[row] + p]
            columns.delist(j)
            entry, self.largest[j] = columns.take(j, rows.twin[rows.start[row] + p], rows), -1
            if entry != 0:
                self.upper.append(j, entry)
                if columns.length[column] > 0:
                    self.update(j, entry)
            columns.enlist(j)
        for p in range(self.lower_start[step], self.lower.count):
            self.place[self.lower.index[p]] = self.seen[self.lower.index[p]] = -1
            rows.enlist(self.lower.index[p])
        self.rank += 1
        self.lower_start[self.rank], self.upper_start[self.rank] = self.lower.count, self.upper.count
        return 0

    cdef int update(self, int j, double factor) except -1:
        """Subtract `factor` times the step's multipliers from column j."""
        cdef ActiveLines columns = self.columns
        cdef int i, p
        for p in range(columns.start[j], columns.start[j] + columns.length[j]):
            i = columns.index[p]
            if self.place[i] >= 0:
                columns.value[p] -= factor * self.lower.value[self.place[i]]
                self.seen[i] = j
        for p in range(self.lower_start[self.rank], self.lower.count):
            i = self.lower.index[p]
            if self.seen[i] != j:
                columns.add(j, i, -factor * self.lower.value[p], self.rows.length[i])
                self.rows.add(i, j, 0, columns.length[j] - 1)
        self.work += 3 * columns.length[j]
        return 0
