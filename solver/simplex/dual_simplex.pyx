"""The dual simplex method for min cᵀx over Ω, from the basis of the rows' slacks.

It prices by the dual steepest edge (Forrest and Goldfarb, 1992), and has Harris's ratio test. The costs are
shifted as far as dual feasibility needs, and perturbed against ties. So it ends at the solution of a nearby
LP, from which `pivoting` goes on.
"""

import numpy as np

from libc.math cimport INFINITY, fabs

from solver.buffers cimport copy_of, reals
from solver.clock cimport Clock
from solver.linalg.breakpoints cimport Breakpoints
from solver.linalg.sparse cimport Sparse, ints
from solver.linalg.workspace cimport Workspace
from solver.model.polyhedron cimport Polyhedron
from solver.simplex.basis cimport Basis
from solver.simplex.scattered cimport Scattered

from solver.checks.norms import typical

cdef double NEARLY_FEASIBLE, NEGLIGIBLE
from solver.constants import NEARLY_FEASIBLE, NEGLIGIBLE

cdef double PERTURBATION = 1e-8  # of a cost and a typical one; a hundredth of it is Harris's tolerance
cdef double LEAST_PIVOT = 1e-7   # of a model whose rows and columns are equilibrated
cdef double AGREEMENT = 1e-6     # of a pivot's values in its row and in its column
cdef double LEAST_WEIGHT = 1e-4  # which keeps rounding from making a weight negative
cdef int HEAP_WORK = 20          # of an update of the heap, in multiply-adds

cdef enum:
    NONE = -1


cdef class DualSimplex:
    """Constraint k has column k of [A, −I], a `value` and a `reduced` cost, which is its dual."""

    cdef Polyhedron region
    cdef Sparse rows  # Aᵀ
    cdef Clock clock
    cdef Basis basis
    cdef Workspace memory
    cdef Breakpoints violated  # the basic constraints, by minus violation² / weight
    cdef Scattered tau         # B⁻¹ times the pivot row of B⁻¹
    cdef double* row           # the pivot row by constraint. It is 0 but at the first `count` of `listed`.
    cdef int* listed
    cdef signed char* is_listed
    cdef int* blocking         # the listed constraints that limit the dual step
    cdef double* value
    cdef double* reduced
    cdef double* weight        # the squared length of a basic constraint's row of B⁻¹
    cdef double tolerance, own_work
    cdef int n, size, count
    cdef object describe

    def __init__(self, Polyhedron region, cost, Clock clock):
        self.region, self.clock, self.n, self.size = region, clock, region.n, region.size
        self.rows, self.basis, self.memory = region.A.transpose(), Basis(region.A, clock), Workspace()
        self.violated = Breakpoints(self.size)
        self.row, self.tau = self.memory.doubles(self.size), Scattered(region.m, self.memory)
        self.listed, self.is_listed = self.memory.ints(self.size + 1), self.memory.flags(self.size)
        self.blocking = self.memory.ints(self.size + 1)
        self.value, self.reduced = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.weight = self.memory.doubles(self.size)
        self.begin(reals(cost, self.n), typical(cost) or 1)

    cdef int begin(self, const double* c, double typical_cost) except -1:
        """Each variable is at the bound that its cost points at, or else at the other, or at 0."""
        shares = np.random.default_rng(0).uniform(1, 2, self.n)
        cdef const double* share = reals(shares, self.n)
        cdef double low, high, push
        cdef int k
        self.tolerance = PERTURBATION * typical_cost / 100
        for k in range(self.n):
            low, high = self.region.low[k], self.region.high[k]
            push = PERTURBATION * (fabs(c[k]) + typical_cost) * share[k]
            if low > -INFINITY and (c[k] >= 0 or high == INFINITY):
                self.value[k], self.reduced[k] = low, max(c[k], 0.0) + push
            elif high < INFINITY:
                self.value[k], self.reduced[k] = high, min(c[k], 0.0) - push
        for k in range(self.n, self.size):
            self.weight[k] = 1
        return 0

    cdef inline double work(self) noexcept:
        return self.own_work + self.basis.vector.work

    def solve(self, double budget, describe):
        """(x, y, z) at the solution; or None, if there may be none or its work, so far or to come, exceeds the budget.

        `describe` makes a `progress`, which is reported at each factorization.
        """
        cdef int leaving, rows = self.region.m
        cdef double of_a_pivot, before = 0
        self.describe = describe
        if not self.factorize(np.arange(self.n, self.size, dtype=np.int32)):
            return None
        while (leaving := self.most_violated()) != NONE:
            self.clock.tick()
            if self.pivot(leaving) and not self.basis.is_worn():
                continue
            if self.basis.updates == 0:
                return None
            self.report()
            of_a_pivot, before = (self.work() - before) / self.basis.updates, self.work()
            # What is left is at least a pivot for each violated constraint.
            if not self.refactorize() or max(self.work(), of_a_pivot * self.violated.count) > budget:
                return None
        self.report()
        return copy_of(self.value, self.n), copy_of(self.reduced + self.n, rows), copy_of(self.reduced, self.n)

    cdef int report(self) except -1:
        return 0 if self.clock.tracer is None else self.clock.trace(self)

    cdef int most_violated(self) noexcept:
        cdef Breakpoints violated = self.violated
        return violated.heap[0] if violated.count > 0 and violated.time[violated.heap[0]] < INFINITY else NONE

    cdef inline double score(self, int k) noexcept:
        cdef double excess = max(self.region.low[k] - self.value[k], self.value[k] - self.region.high[k])
        return -excess * excess / self.weight[k] if excess > NEARLY_FEASIBLE else INFINITY

    cdef inline void price(self, int k) noexcept:
        cdef double score = self.score(k)
        if score != self.violated.time[k]:
            self.violated.reschedule(k, score)
            self.own_work += HEAP_WORK

    cdef bint pivot(self, int leaving) except -1:
        """Take a basic constraint to the side that it violates. False if no sound pivot does that."""
        cdef Scattered vector = self.basis.vector
        cdef int at = self.basis.position[leaving], entering, q
        cdef double sign = 1 if self.value[leaving] > self.region.high[leaving] else -1
        self.find_row(at)
        if (entering := self.ratio_test(sign)) == NONE:
            return False
        self.basis.solve()
        self.tau.clear()
        for q in range(vector.count):
            self.tau.add(vector.listed[q], vector.value[vector.listed[q]])
        self.basis.solve_column(entering)
        if fabs(vector.value[at] - self.row[entering]) > AGREEMENT * fabs(vector.value[at]):
            return False
        self.move_duals(leaving, entering, sign)
        self.move_values(leaving, entering, self.region.high[leaving] if sign > 0 else self.region.low[leaving])
        self.basis.replace(at, entering)
        self.clock.inner_iterations += 1
        return True

    cdef int find_row(self, int at) except -1:
        """The pivot row. That of B⁻¹ stays in the basis's vector, and its length corrects the weight."""
        cdef Scattered vector = self.basis.vector
        cdef const int* start = self.rows.start
        cdef const int* index = self.rows.index
        cdef const double* of_A = self.rows.value
        cdef double* row = self.row
        cdef int* listed = self.listed
        cdef signed char* is_listed = self.is_listed
        cdef double entry, squares = 0
        cdef int q, i, k, p, count = 0
        for q in range(self.count):
            row[listed[q]], is_listed[listed[q]] = 0, False
        self.basis.solve_row(at)
        for q in range(vector.count):
            i, entry = self.basis.row_at[vector.listed[q]], vector.value[vector.listed[q]]
            squares += entry * entry
            row[self.n + i], listed[count], count = -entry, self.n + i, count + 1
            for p in range(start[i], start[i + 1]):
                k = listed[count] = index[p]
                row[k] += entry * of_A[p]
                count, is_listed[k] = count + 1 - is_listed[k], True
            self.own_work += start[i + 1] - start[i]
        self.count, self.weight[self.basis.head[at]] = count, squares
        return 0

    cdef int ratio_test(self, double sign) noexcept:
        """Harris's: the largest pivot among the nonbasic constraints whose reduced costs reach 0 nearly first."""
        cdef const double* low = self.region.low
        cdef const double* high = self.region.high
        cdef double rate, longest = INFINITY, largest = 0
        cdef int q, k, count = 0, entering = NONE
        for q in range(self.count):
            k = self.blocking[count] = self.listed[q]
            rate = sign * self.row[k]
            count += (self.basis.position[k] < 0) & (
                (rate > LEAST_PIVOT) & (self.value[k] != high[k]) | (rate < -LEAST_PIVOT) & (self.value[k] != low[k]))
        for q in range(count):
            k = self.blocking[q]
            longest = min(longest, max(sign * self.reduced[k] / self.row[k], 0.0) + self.tolerance / fabs(self.row[k]))
        for q in range(count):
            k = self.blocking[q]
            if sign * self.reduced[k] / self.row[k] <= longest and fabs(self.row[k]) > largest:
                entering, largest = k, fabs(self.row[k])
        self.own_work += 4 * self.count
        return entering

    cdef void move_duals(self, int leaving, int entering, double sign) noexcept:
        """A reduced cost that has slipped past 0 is shifted back, so that the step is never backwards."""
        cdef double step = sign * max(sign * self.reduced[entering] / self.row[entering], 0.0)
        cdef int q, k
        for q in range(self.count):
            k = self.listed[q]
            self.reduced[k] -= step * self.row[k] * (self.basis.position[k] < 0)
        self.reduced[entering], self.reduced[leaving] = 0, -step

    cdef void move_values(self, int leaving, int entering, double side) noexcept:
        """And the weights, by Forrest and Goldfarb's recurrence."""
        cdef Scattered column = self.basis.vector
        cdef double pivot = column.value[self.basis.position[leaving]], ratio
        cdef double step = (self.value[leaving] - side) / pivot, weight = self.weight[leaving]
        cdef int q, at, k
        for q in range(column.count):
            at = column.listed[q]
            k, ratio = self.basis.head[at], column.value[at] / pivot
            self.value[k] = side if k == leaving else self.value[k] - step * column.value[at]
            self.weight[k] = max(self.weight[k] + ratio * (ratio * weight - 2 * self.tau.value[at]), LEAST_WEIGHT)
            self.price(k)
        self.value[entering] += step
        self.weight[entering] = max(weight / (pivot * pivot), LEAST_WEIGHT)
        self.price(entering)

    cdef bint refactorize(self) except -1:
        chosen = np.empty(self.region.m, np.int32)
        cdef int* column = ints(chosen, self.region.m)
        cdef int at
        for at in range(self.region.m):
            column[at] = self.basis.head[at]
        return self.factorize(chosen)

    cdef bint factorize(self, chosen) except -1:
        """Factor these columns, and put Ax − s = 0 right by their values. False if they are dependent."""
        cdef const int* column = ints(chosen, self.region.m)
        cdef Scattered vector = self.basis.vector
        cdef int i, k
        self.basis.factorize(chosen, NEGLIGIBLE)
        for i in range(self.region.m):
            if self.basis.position[column[i]] < 0:
                return False
        self.region.evaluate(self.value)
        vector.clear()
        for i in range(self.region.m):
            vector.add(self.basis.place[i], self.value[self.n + i] - self.region.values[self.n + i])
        self.basis.solve()
        for i in range(self.region.m):
            self.value[self.basis.head[i]] += vector.value[i]
        for k in range(self.size):
            self.violated.time[k] = self.score(k) if self.basis.position[k] >= 0 else INFINITY
        self.violated.build(self.size)
        self.own_work += self.basis.factor_cost + self.rows.entries + HEAP_WORK * self.region.m
        return True

    def progress(self):
        """Of the pivots since the last factorization, with the violation of the constraint that is next to leave."""
        cdef int k = self.most_violated()
        excess = 0.0 if k == NONE else max(self.region.low[k] - self.value[k], self.value[k] - self.region.high[k])
        return self.describe(copy_of(self.value, self.n), excess, 0.0, 1.0, self.basis.updates, self.basis.updates)
