"""Reductions by sums of equations: sparsification of other rows, and removal of dependent equations.

Both searches stop after a few times the work of reading the matrix.
"""

import numpy as np

from libc.math cimport fabs

from solver.linalg.sparse cimport doubles
from solver.linalg.workspace cimport Workspace
from solver.presolve.lines cimport NONE, Entry, Line, Lines, cleaned_sum
from solver.presolve.postsolve cimport ROW_SUM, PostsolveStack
from solver.presolve.remainder cimport rounding_of

cdef double PIVOT_THRESHOLD
from solver.constants import PIVOT_THRESHOLD

cdef double SPARSIFYING = 2, ELIMINATING = 4  # the work for each entry of the matrix
cdef double LEAST_WORK = 1000  # added to each work limit, so that a small model is searched fully
cdef int LEAST_CANCELLED = 3  # entries that a sparsification must remove
cdef double NEARLY = 1e-6  # near cancellation to this share would leave a tiny entry, so the row is skipped


cdef inline bint is_equation(Remainder model, int i) noexcept:
    return model.low[i] == model.high[i] and model.line[i].length > 0


cdef int sparsify(Remainder model) except -1:
    """Subtract each equation from the rows that hold all its columns, where most of them then cancel."""
    cdef Lines matrix = model.matrix
    cdef double end = matrix.work + SPARSIFYING * matrix.entries + LEAST_WORK
    cdef const Line* equation
    cdef const Line* column
    cdef Entry entry
    cdef double factor
    cdef int i, p, rarest
    for i in range(model.n, model.size):
        equation, rarest = &model.line[i], 0
        if not is_equation(model, i) or equation.length < LEAST_CANCELLED:
            continue
        model.look_at(i)
        column = &model.line[equation.entries[0].other]
        for p in range(1, equation.length):
            if model.line[equation.entries[p].other].length < column.length:
                rarest, column = p, &model.line[equation.entries[p].other]
        for p in range(column.length - 1, -1, -1):
            if matrix.work > end:
                return 0
            entry = column.entries[p]
            factor = -entry.value / equation.entries[rarest].value
            if entry.other != i and cancels(matrix, entry.other, i, factor):
                model.add_equation(entry.other, i, factor)
                model.touch(i)
                model.changes += 1
    return 0


cdef bint cancels(Lines matrix, int k, int i, double factor) noexcept:
    """Whether row k + factor · row i has no new entry, and loses most of those that the two share."""
    cdef const Line* equation = &matrix.line[i]
    cdef int p, q, spare = equation.length - max(LEAST_CANCELLED, equation.length // 2 + 1)
    cdef double left
    matrix.work += 1
    if matrix.line[k].length < equation.length:
        return False
    for q in range(equation.length):
        p = matrix.find(k, equation.entries[q].other)
        if p == NONE:
            return False
        left = cleaned_sum(matrix.line[k].entries[p].value, factor * equation.entries[q].value)
        spare -= left != 0
        if spare < 0 or 0 < fabs(left) < NEARLY * fabs(matrix.line[k].entries[p].value):
            return False
    return True


cdef int drop_dependent_equations(Remainder model) except -1:
    cdef Workspace memory = Workspace()
    cdef signed char* core = memory.flags(model.size)
    if find_core(model, core, memory) > 0:
        Elimination(model, model.matrix.with_rows(core)).run()
    return 0


cdef int find_core(Remainder model, signed char* core, Workspace memory) except -1:
    """Flag and count the equations that may be dependent. One that has a column to itself is not."""
    cdef int* count = memory.ints(model.n)
    cdef int* lone = memory.ints(model.n)
    cdef int i, j, p, q, waiting = 0, left = 0
    for i in range(model.n, model.size):
        if is_equation(model, i):
            core[i], left = True, left + 1
            for p in range(model.line[i].length):
                count[model.line[i].entries[p].other] += 1
    for j in range(model.n):
        if count[j] == 1:
            lone[waiting], waiting = j, waiting + 1
    while waiting > 0:
        waiting -= 1
        j = lone[waiting]
        for q in range(model.line[j].length if count[j] == 1 else 0):
            i = model.line[j].entries[q].other
            if core[i]:
                break
        else:
            continue
        core[i], left = False, left - 1
        for p in range(model.line[i].length):
            j = model.line[i].entries[p].other
            count[j] -= 1
            if count[j] == 1:
                lone[waiting], waiting = j, waiting + 1
    return left


cdef class Elimination:
    """Gaussian elimination on a copy of the equations, with the pivots that add the fewest entries first."""

    cdef Remainder model
    cdef Lines matrix
    cdef PostsolveStack postsolve
    cdef Workspace memory
    cdef double* side
    cdef double* moved
    cdef double* largest  # of each row's entries at the start

    def __init__(self, Remainder model, Lines matrix):
        self.model, self.matrix, self.memory = model, matrix, Workspace()
        self.postsolve = PostsolveStack(model.n, model.size - model.n)
        self.side, self.moved = self.memory.doubles(model.size), self.memory.doubles(model.size)
        self.largest = self.memory.doubles(model.size)
        cdef int i, p
        for i in range(model.n, model.size):
            self.side[i], self.moved[i] = model.low[i], model.moved[i] + fabs(model.low[i])
            for p in range(matrix.line[i].length):
                self.largest[i] = max(self.largest[i], fabs(matrix.line[i].entries[p].value))

    cdef int run(self) except -1:
        cdef Lines matrix = self.matrix
        cdef double end = ELIMINATING * self.model.matrix.entries + LEAST_WORK, most_fill = 4
        cdef Entry pivot
        cdef int j
        while matrix.entries > 0:
            for j in range(matrix.n):
                if matrix.work > end:
                    return 0
                if matrix.line[j].length > 0:
                    self.model.look_at(j)
                    pivot = self.choose_pivot(&matrix.line[j])
                    if (matrix.line[j].length - 1.0) * (matrix.line[pivot.other].length - 1) <= most_fill:
                        self.eliminate(j, pivot)
            most_fill *= 4
        return 0

    cdef Entry choose_pivot(self, const Line* column) noexcept:
        cdef double least = 0
        cdef int p, i, best = 0, shortest = self.matrix.size
        for p in range(column.length):
            least = max(least, fabs(column.entries[p].value) / self.largest[column.entries[p].other])
        least *= PIVOT_THRESHOLD
        for p in range(column.length):
            i = column.entries[p].other
            if fabs(column.entries[p].value) < least * self.largest[i]:
                continue
            if self.matrix.line[i].length < shortest:
                best, shortest = p, self.matrix.line[i].length
        self.matrix.work += column.length / 4.0
        return column.entries[best]

    cdef int eliminate(self, int j, Entry pivot) except -1:
        cdef const Line* column = &self.matrix.line[j]
        cdef double factor
        cdef int k, p, length, i = pivot.other
        while (length := column.length) > 1:
            p = column.entries[0].other == i
            k, factor = column.entries[p].other, -column.entries[p].value / pivot.value
            self.postsolve.note(ROW_SUM, k, i, factor)
            self.matrix.add_multiple(k, i, factor)
            if column.length == length:
                self.matrix.eliminate(k, j)
            self.side[k] += factor * self.side[i]
            self.moved[k] += fabs(factor) * self.moved[i]
            if self.matrix.line[k].length == 0:
                self.settle(k)
        self.matrix.clear(i)
        return 0

    cdef int settle(self, int k) except -1:
        """Equation k is a sum of others, and either follows from them or contradicts them."""
        cdef int size = self.model.size
        if fabs(self.side[k]) <= rounding_of(self.moved[k]):
            self.model.drop(k)
            return 0
        duals = np.zeros(size)
        duals[k] = 1 if self.side[k] > 0 else -1
        self.postsolve.undo(NULL, doubles(duals, size), NULL)
        return self.model.contradict(duals)
