"""From a point of a polyhedron to a vertex of its face: Megiddo's (1991) primal push.

The basis takes as many of the inactive constraints as it can. Each of the others then moves, with the basic
ones following, until it or one of them reaches a side. No active constraint moves.
"""

import numpy as np

from libc.math cimport INFINITY, fabs

from solver.linalg.sparse cimport doubles
from solver.simplex.scattered cimport Scattered

cdef double DEPENDENT, NEGLIGIBLE, SOLVE_ROUNDING
from solver.constants import DEPENDENT, NEGLIGIBLE, SOLVE_ROUNDING

cdef double FIRST_DEPENDENCE = 1e-6  # the least pivot in choosing a basis, where there are columns to spare
cdef double SOUND_PIVOT = 1e-4  # a pivot below this share of its column's largest entry is avoided
cdef double LEVEL = 1e-6        # of its terms: a slope of the cost that counts as none
cdef int SWEEPS = 5  # passes over the superbasic constraints


cdef class Crossover:
    def __init__(self, Polyhedron region, values, sizes, clock):
        """`values` is (x, Ax), with each active constraint exactly at its side. `sizes` are typical ones."""
        self.region, self.n, self.size, self.basis = region, region.n, region.size, Basis(region.A, clock)
        self.values, self.sizes = np.append(values, 0.0), sizes  # with a place for a parameter
        self.value, self.typical = doubles(self.values, self.size + 1), doubles(sizes, self.size)

    cdef double room(self, int k, double sign) noexcept:
        if k == self.size:
            return INFINITY
        return max(self.region.high[k] - self.value[k] if sign > 0 else self.value[k] - self.region.low[k], 0)

    cdef bint is_inactive(self, int k) noexcept:
        return self.region.low[k] < self.value[k] < self.region.high[k]

    cdef object inactive(self):
        values = self.values[: self.size]
        return np.flatnonzero((self.region.lower < values) & (values < self.region.upper)).astype(np.int32)

    def choose_basis(self):
        self.basis.factorize(self.inactive(), FIRST_DEPENDENCE)

    def push(self, costs):
        """Go to a vertex without raising costsᵀ(x, Ax). `lines` counts the directions free both ways."""
        cdef const double* cost = doubles(costs, self.size)
        cdef const int[::1] inactive = self.inactive()
        cdef Basis basis = self.basis
        cdef int k, q, pushed
        self.choose_basis()
        for _ in range(SWEEPS):  # refactoring a singular basis makes some constraints superbasic again
            pushed = self.lines = 0
            for q in range(inactive.shape[0]):
                k = inactive[q]
                if basis.position[k] < 0 and self.is_inactive(k):
                    pushed += self.push_one(k, cost)
                    if basis.is_worn():
                        self.refactorize()
                    basis.clock.tick()
            if pushed == 0:
                break
            inactive = self.inactive()

    def refactorize(self):
        if self.basis.m > 0:
            self.basis.factorize(np.array(<int[: self.basis.m]> self.basis.head), NEGLIGIBLE)

    def settle(self, double reach):
        """Snap values within `reach` · size of a side onto it, and recompute the basic ones from the basis.

        That removes the rounding errors of the starting point from the vertex.
        """
        cdef Basis basis = self.basis
        cdef Scattered vector = basis.vector
        cdef int k, at
        cdef bint moved = False
        cdef double side
        for k in range(self.size):
            side = self.region.low[k] if self.room(k, -1) <= self.room(k, 1) else self.region.high[k]
            if self.value[k] != side and min(self.room(k, -1), self.room(k, 1)) <= reach * self.typical[k]:
                self.value[k], moved = side, True
        if moved or basis.updates > 0:
            basis.factorize(self.inactive(), NEGLIGIBLE)
        active = [(k, self.value[k]) for k in basis.head[: basis.m] if not self.is_inactive(k)]
        for at in range(basis.m):
            self.value[basis.head[at]] = 0
        for _ in range(2):  # the second solve refines the first
            self.region.evaluate(self.value)
            vector.clear()
            for k in range(self.n, self.size):
                vector.add(basis.place[k - self.n], self.value[k] - self.region.values[k])
            basis.solve()
            for at in range(basis.m):
                self.value[basis.head[at]] += vector.value[at]
        for k, side in active:
            self.value[k] = side

    cdef bint push_one(self, int k, const double* cost) except -1:
        cdef Scattered column = self.basis.vector
        cdef double slope = cost[k], terms = fabs(slope), term
        cdef int q
        self.basis.solve_column(k)
        for q in range(column.count):
            if fabs(column.value[column.listed[q]]) > DEPENDENT * column.largest:
                term = cost[self.basis.head[column.listed[q]]] * column.value[column.listed[q]]
                slope, terms = slope - term, terms + fabs(term)
        cdef double negligible = DEPENDENT if self.room(k, 1) == self.room(k, -1) == INFINITY else NEGLIGIBLE
        cdef Edge edge = self.ratio_test(1, self.room(k, 1), negligible)
        cdef Edge other = self.ratio_test(-1, self.room(k, -1), negligible)
        if other.length < edge.length:
            edge, other = other, edge
        if edge.length == INFINITY:
            self.lines += 1
            return False
        if other.length < INFINITY and (
                edge.sign * slope > 0 if fabs(slope) > LEVEL * terms
                else edge.pivot < min(SOUND_PIVOT, other.pivot)):
            edge = other
        self.move(k, edge)
        self.pushes += 1
        return True

    cdef Edge ratio_test(self, double sign, double room, double negligible) noexcept:
        """Harris's ratio test: the largest pivot among the basic constraints that block nearly first."""
        cdef Scattered column = self.basis.vector
        cdef const int* head = self.basis.head
        cdef double longest = room, least = negligible * column.largest, largest = 0, rate, slack
        cdef Edge edge = Edge(sign, room, -1, 1)
        cdef int at, q
        for q in range(column.count):
            at = column.listed[q]
            rate = -sign * column.value[at]
            if fabs(rate) > least and head[at] < self.size:
                slack = self.room(head[at], rate) + SOLVE_ROUNDING * self.typical[head[at]]
                if slack < longest * fabs(rate):
                    longest = slack / fabs(rate)
        if longest == room:
            return edge
        for q in range(column.count):
            at = column.listed[q]
            rate = -sign * column.value[at]
            if fabs(rate) > max(least, largest) and self.room(head[at], rate) / fabs(rate) <= longest:
                largest = fabs(rate)
                edge = Edge(sign, self.room(head[at], rate) / largest, at, largest / column.largest)
        return edge

    cdef int move(self, int k, Edge edge) except -1:
        """Take constraint k, whose column has just been solved for, along the edge."""
        cdef Scattered column = self.basis.vector
        cdef double change = edge.sign * edge.length, rate = edge.sign
        cdef int q, stopped = k
        self.value[k] += change
        for q in range(column.count):
            self.value[self.basis.head[column.listed[q]]] -= change * column.value[column.listed[q]]
        if edge.leaving >= 0:
            stopped, rate = self.basis.head[edge.leaving], -edge.sign * column.value[edge.leaving]
            self.basis.replace(edge.leaving, k)
            self.pivots += 1
        self.value[stopped] = self.region.high[stopped] if rate > 0 else self.region.low[stopped]
        return 0
