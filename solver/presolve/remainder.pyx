"""What is left of the model, and the elementary changes that every reduction is made of."""

import numpy as np

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from solver.linalg.sparse cimport doubles
from solver.presolve.lines cimport NONE, Entry, cleaned_sum
from solver.presolve.postsolve cimport ACTIVITY, FIXED_COLUMN, FREE_COLUMN, ROW_SUM

from solver.scaling.equilibration import equilibrate

cdef int ENTRIES_PER_TICK = 20_000
cdef double SMALLEST_PIVOT = 1e-2  # relative to its row's largest entry, once the columns are equilibrated


class Contradiction(Exception):
    """The constraints seem to conflict. The rows' `multipliers` are a certificate yet to be verified."""

    def __init__(self, multipliers):
        super().__init__()
        self.multipliers = multipliers


cdef class Remainder:
    def __init__(self, Sparse A, lower, upper, Sparse Q, c, Clock clock):
        self.A, self.Q, self.clock, self.n, self.size = A, Q, clock, A.columns, A.columns + A.rows
        self.matrix, self.postsolve, self.memory = Lines(self.n, A.rows, A), PostsolveStack(self.n, A.rows), Workspace()
        self.line = self.matrix.line
        self.low, self.high = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.cost, self.shift = self.memory.doubles(self.n), self.memory.doubles(self.n)
        self.moved, self.linear = self.memory.doubles(self.size), self.memory.flags(self.n)
        self.gone, self.stale = self.memory.flags(self.size), self.memory.flags(self.size)
        memcpy(self.low, doubles(lower, self.size), self.size * sizeof(double))
        memcpy(self.high, doubles(upper, self.size), self.size * sizeof(double))
        memset(self.stale, True, self.size)
        cdef int j
        if Q is not None:
            memcpy(self.cost, doubles(c, self.n), self.n * sizeof(double))
            for j in range(self.n):
                self.linear[j] = Q.start[j] == Q.start[j + 1]

    cdef int look_at(self, int k) except -1:
        """Each loop over the lines calls this, so that the time limit holds."""
        self.looked += 1 + self.line[k].length
        if self.looked > ENTRIES_PER_TICK:
            self.looked = 0
            self.clock.tick()
        return 0

    cdef void touch(self, int k) noexcept:
        """Line k has changed, so it and those that cross it are to be looked at again."""
        cdef int p
        self.stale[k] = True
        for p in range(self.line[k].length):
            self.stale[self.line[k].entries[p].other] = True

    cdef void drop(self, int k) noexcept:
        self.touch(k)
        self.matrix.clear(k)
        self.gone[k] = True
        self.changes += 1

    cdef void move_sides(self, int k, double term, double terms) noexcept:
        if self.low[k] < self.high[k]:
            self.low[k], self.high[k] = cleaned_sum(self.low[k], term), cleaned_sum(self.high[k], term)
        else:
            self.low[k] = self.high[k] = cleaned_sum(self.low[k], term)
        self.moved[k] += terms

    cdef int fix(self, int j, double value, int sign) except -1:
        """Fix variable j. `sign` is that of its reduced cost, if the reduction implies one, and else 0."""
        cdef Reduction* step = self.postsolve.note(FIXED_COLUMN, j, NONE, sign)
        cdef Entry entry
        cdef int p
        step.low, step.cost = value, self.shift[j]
        self.postsolve.save(self.line[j].entries, self.line[j].length)
        self.low[j] = self.high[j] = value
        if value != 0:
            for p in range(self.line[j].length):
                entry = self.line[j].entries[p]
                self.move_sides(entry.other, -entry.value * value,
                                fabs(entry.value) * max(fabs(value), self.moved[j]))
        if value != 0 and self.Q is not None:
            self.constant += self.cost[j] * value / 2
            for p in range(self.Q.start[j], self.Q.start[j + 1]):
                self.cost[self.Q.index[p]] += self.Q.value[p] * value
            self.constant += self.cost[j] * value / 2
        self.drop(j)
        return 0

    cdef void tighten(self, Reduction* step, double low, double high) noexcept:
        """Intersect the sides of line `step.other` with these, and record in `step` which were tightened."""
        cdef int k = step.other
        if low > self.low[k]:
            step.low = self.low[k] = min(low, self.high[k])
        if high < self.high[k]:
            step.high = self.high[k] = max(high, self.low[k])
        if step.low == self.low[k] or step.high == self.high[k]:
            self.moved[k] = max(self.moved[k], self.moved[step.line] / fabs(step.factor))
            self.touch(k)

    cdef int add_equation(self, int k, int equation, double factor) except -1:
        """Row k += factor · equation."""
        self.postsolve.note(ROW_SUM, k, equation, factor)
        self.matrix.add_multiple(k, equation, factor)
        self.move_sides(k, factor * self.low[equation],
                        fabs(factor) * (fabs(self.low[equation]) + self.moved[equation]))
        self.stale[k] = True
        return 0

    cdef int note_activity(self, int i) except -1:
        self.postsolve.note(ACTIVITY, i, NONE, 0)
        return self.postsolve.save(self.line[i].entries, self.line[i].length)

    cdef int substitute(self, int j, int i, double side) except -1:
        """Eliminate the implied free linear column j, by solving row i at this side for it.

        Row i must be an equation, unless the column is a singleton.
        """
        cdef Line* column = &self.line[j]
        cdef double pivot = self.line[i].entries[self.matrix.find(i, j)].value, dual = self.cost[j] / pivot
        cdef Entry entry
        cdef int p, length
        while (length := column.length) > 1:
            entry = column.entries[1 if column.entries[0].other == i else 0]
            self.add_equation(entry.other, i, -entry.value / pivot)
            if column.length == length:
                self.matrix.eliminate(entry.other, j)
        cdef Reduction* step = self.postsolve.note(FREE_COLUMN, j, i, pivot)
        step.low, step.high, step.other_low, step.cost = self.low[j], self.high[j], side, dual
        self.drop(j)
        self.note_activity(i)
        for p in range(self.line[i].length if dual != 0 else 0):
            entry = self.line[i].entries[p]
            self.cost[entry.other] = cleaned_sum(self.cost[entry.other], -dual * entry.value)
            self.shift[entry.other] -= dual * entry.value
        self.constant += dual * side
        self.drop(i)
        return 0

    cdef bint is_pivot(self, int i, int p) except -1:
        """Whether row i may be solved for its entry p."""
        if self.units is None:
            unbounded = np.zeros(self.size)
            self.units = equilibrate(self.A, unbounded, unbounded, Sparse.zero(self.n, self.n)).unit
        cdef const double* unit = doubles(self.units, self.size)
        cdef const Entry* entries = self.line[i].entries
        cdef double most = fabs(entries[p].value) / unit[entries[p].other] / SMALLEST_PIVOT
        for p in range(self.line[i].length):
            if fabs(entries[p].value) > most * unit[entries[p].other]:
                return False
        return True

    cdef int contradict(self, duals) except -1:
        """Raise Contradiction. `duals` is n zeros, and then the Farkas multipliers of the present rows."""
        cdef double* dual = doubles(duals, self.size)
        cdef int k, p
        for k in range(self.n, self.size):
            for p in range(self.line[k].length):
                dual[self.line[k].entries[p].other] -= self.line[k].entries[p].value * dual[k]
        self.postsolve.undo(self.memory.doubles(self.n), dual, NULL)
        raise Contradiction(duals[self.n:])

    cdef int contradict_by(self, int i, double y, int other, double other_y) except -1:
        duals = np.zeros(self.size)
        duals[other] = other_y
        duals[i] = y
        return self.contradict(duals)
