"""How far both sides of one row can be shifted before the polyhedron is empty.

The shift θ is one more variable, with the column of that row's value. The primal simplex method maximizes it
from a vertex. Unless that is degenerate the first ratio test is the answer, as in textbook ranging.
"""

import numpy as np

from libc.math cimport INFINITY, fabs

from solver.linalg.sparse cimport Sparse
from solver.simplex.crossover cimport Crossover, Edge
from solver.simplex.entries cimport Entries
from solver.simplex.scattered cimport Scattered

cdef double DEPENDENT
from solver.constants import DEPENDENT

cdef double SHARES = 10   # one row may use about this many times its even share of the remaining work


cdef class Shifts(Crossover):
    cdef readonly int cut_short  # limits that may lie further out
    cdef Sparse by_rows
    cdef Scattered rates  # of θ, as each variable rises
    cdef Entries changed  # the values to put back

    def limits(self, const int[::1] rows, double budget):
        """The least and the greatest shift of each of these rows, within a budget of work for them all."""
        cdef int q, count = rows.shape[0]
        cdef double[:, ::1] found = np.empty((count, 2))
        self.push(np.zeros(self.size))
        self.refactorize()
        self.by_rows, self.changed = self.region.A.transpose(), Entries()
        self.rates = Scattered(self.n, self.basis.memory)
        budget += self.work()
        for q in range(count):
            found[q, 0] = -self.farthest(rows[q], -1, SHARES * (budget - self.work()) / (count - q + SHARES))
            found[q, 1] = self.farthest(rows[q], 1, SHARES * (budget - self.work()) / (count - q + SHARES))
            self.basis.clock.tick()
        return np.asarray(found)

    cdef double work(self) noexcept:
        return self.basis.vector.work + self.rates.work

    cdef double farthest(self, int row, double sign, double budget) except -1:
        cdef int theta = self.size, entering = theta, q
        cdef double direction = sign, end = self.work() + budget, reached = INFINITY
        cdef Edge edge
        for q in range(self.basis.most_updates):
            self.basis.solve_column(self.n + row if entering == theta else entering)
            edge = self.ratio_test(direction, self.room(entering, direction), DEPENDENT)
            if edge.length == INFINITY:
                break
            self.remember(entering)
            self.move(entering, edge)
            entering = self.price(sign, &direction)
            if entering < 0 or self.work() > end or q == self.basis.most_updates - 1:
                reached = max(sign * self.value[theta], 0)
                self.cut_short += entering >= 0
                break
        self.basis.rewind()
        for q in range(self.changed.count - 1, -1, -1):
            self.value[self.changed.index[q]] = self.changed.value[q]
        self.changed.count = 0
        return reached

    cdef int remember(self, int entering) except -1:
        cdef Scattered column = self.basis.vector
        cdef int k, q
        self.changed.append(entering, self.value[entering])
        for q in range(column.count):
            k = self.basis.head[column.listed[q]]
            self.changed.append(k, self.value[k])
        return 0

    cdef int price(self, double sign, double* direction) except -2:
        """Dantzig's rule: the nonbasic constraint that moves sign · θ fastest, or −1. Sets `direction`."""
        cdef Scattered row = self.basis.vector, rates = self.rates
        cdef Sparse A = self.by_rows
        cdef int i, k, p, q, best = -1
        cdef double rate
        self.basis.solve_row(self.basis.position[self.size])
        rates.clear()
        for q in range(row.count):
            i, rate = self.basis.row_at[row.listed[q]], row.value[row.listed[q]]
            for p in range(A.start[i], A.start[i + 1]):
                rates.add(A.index[p], -rate * A.value[p])
            rates.work += A.start[i + 1] - A.start[i]
        rates.gather()
        cdef double fastest = DEPENDENT * max(row.largest, rates.largest)
        for q in range(row.count + rates.count):
            if q < row.count:
                k, rate = self.n + self.basis.row_at[row.listed[q]], sign * row.value[row.listed[q]]
            else:
                k = rates.listed[q - row.count]
                rate = sign * rates.value[k]
            if fabs(rate) > fastest and self.basis.position[k] < 0 and self.room(k, rate) > 0:
                best, fastest, direction[0] = k, fabs(rate), 1 if rate > 0 else -1
        return best
