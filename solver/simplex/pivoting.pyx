"""Parametric principal pivoting: from the solution of one LP or convex QP to that of a nearby one.

The basic unknowns are point + t · rate, with a rate that makes them all feasible at t = 1. As t falls to 0,
one that reaches a limit gives way to its partner (Cottle, 1972; Best, 1996). On an LP this is Dantzig's
self-dual simplex method. The rates are drawn at random, so there are no ties on which to cycle.
"""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from solver.clock cimport Clock
from solver.linalg.sparse cimport Sparse, doubles
from solver.model.polyhedron cimport Polyhedron
from solver.simplex.complementary cimport ComplementaryBasis
from solver.simplex.scattered cimport Scattered

cdef double DEPENDENT
from solver.constants import DEPENDENT

cdef double MARGIN = 1e-3       # of a typical size: how far inside its limits each unknown is at t = 1
cdef double SOUND_PIVOT = 1e-7  # of its column's largest entry: a smaller diagonal pivot counts as 0
cdef int MOST_PATHS = 4         # each further one removes what rounding has left of the last

cdef enum:
    NONE = -1


cdef class Pivoting(ComplementaryBasis):
    cdef readonly int steps
    cdef double t, budget
    cdef double* rate
    cdef unsigned long long seed
    cdef object describe
    cdef int added, dropped

    def __init__(self, Sparse H, Sparse A, Clock clock):
        super().__init__(H, A, clock)
        self.rate = self.memory.doubles(2 * self.size)

    def solve(self, Polyhedron region, cost, x, y, z, double budget, describe):
        """(x, y, face) at the solution; or None, if there may be none or the budget of work is spent.

        The basis of the last solve serves again, unless that failed. `describe` makes a step's `progress`.
        """
        cdef bint had_basis = self.has_basis
        cdef int at
        self.region, self.c = region, doubles(cost, self.n)
        self.has_basis, self.steps, self.seed = False, 0, 1
        self.work, self.budget = -self.basis.vector.work, budget
        self.load(doubles(x, self.n), doubles(y, region.m), doubles(z, self.n))
        if not (had_basis or self.choose_basis(budget / 2)):
            return None
        self.describe = describe
        for at in range(self.size):
            self.set_limits(self.basis.head[at])
        for _ in range(MOST_PATHS):
            self.solve_basics()
            self.solve_basics()  # one step of refinement
            if not self.draw_rates():
                self.has_basis, self.describe = True, None
                return self.answer()
            if not self.follow_path():
                break
        self.describe = None
        return None

    cdef bint draw_rates(self) noexcept:
        """Return whether any basic unknown is beyond a limit."""
        cdef int at, q
        cdef double low, high, value, margin, inside
        cdef bint is_violated = False
        for at in range(self.size):
            q = self.basis.head[at]
            is_violated |= not self.low[q] - self.doubt[q] <= self.point[q] <= self.high[q] + self.doubt[q]
        for at in range(self.size if is_violated else 0):
            q = self.basis.head[at]
            low, high, value = self.low[q], self.high[q], self.point[q]
            margin = MARGIN * (self.typical_value if self.is_value(q) else self.typical_dual)
            margin = min(max(margin, low - value, value - high), (high - low) / 2) * self.random_share()
            inside = min(max(value, low + margin), high - margin)
            self.rate[q] = inside - value
        return is_violated

    cdef inline double random_share(self) noexcept:
        """From ½ to 1, by Knuth's linear congruential generator. Each solve draws the same sequence."""
        self.seed = self.seed * 6364136223846793005ULL + 1442695040888963407ULL
        return 0.5 + (self.seed >> 11) * 2.0**-54

    cdef bint follow_path(self) except -1:
        """Take t from 1 to 0."""
        cdef int q
        self.t = 1
        while (q := self.next_break()) != NONE:
            self.clock.tick()
            if self.work + self.basis.vector.work > self.budget:
                return False
            if self.basis.updates + 2 > self.basis.most_updates or self.basis.is_worn():
                if not self.refactorize():
                    return False
            self.added = self.dropped = 0
            if not self.pass_break(q):
                return False
            self.steps += 1
            self.clock.count(self, False)
        return True

    cdef int next_break(self) noexcept:
        """Lower t until a basic unknown reaches a limit, and return that one."""
        cdef const int* head = self.basis.head
        cdef int at, q, first = NONE
        cdef double excess, mending, when, latest = 0, largest = 0
        for at in range(self.size):
            q = head[at]
            excess = max(self.low[q] - self.point[q], self.point[q] - self.high[q])
            if excess > self.doubt[q]:
                mending = self.rate[q] if self.point[q] < self.low[q] else -self.rate[q]
                when = excess / mending if excess < self.t * mending else self.t
                if when > latest or (when == latest and excess > largest):
                    first, latest, largest = q, when, excess
        self.t, self.work = latest, self.work + 2 * self.size
        return first

    cdef bint pass_break(self, int q) except -1:
        """q stops at its limit, and its partner moves instead. If that does not move q, as in an LP, it goes
        on at the same t until another unknown blocks, whose partner then takes q's place.
        """
        cdef Scattered column = self.basis.vector
        cdef int entering = self.partner(q), at = self.basis.position[q], blocking
        cdef bint is_below = self.point[q] < self.low[q], falls
        cdef double limit = self.low[q] if is_below else self.high[q], sign = 1 if is_below else -1, side
        self.limits_beside(entering, limit)
        self.basis.solve_column(entering)
        cdef double pivot = -column.value[at]  # the rate of q, which convexity keeps from being negative
        if pivot > SOUND_PIVOT * column.largest:
            return self.exchange(q, limit, entering)
        side = self.high[entering] if is_below else self.low[entering]
        blocking = self.ratio_test(sign, fabs(side - self.point[entering]), q)
        if blocking != NONE:
            falls = sign * column.value[self.basis.position[blocking]] > 0
            self.exchange(blocking, self.low[blocking] if falls else self.high[blocking], entering)
            entering = self.partner(blocking)
            self.basis.solve_column(entering)
            return fabs(column.value[at]) > DEPENDENT * column.largest and self.exchange(q, limit, entering)
        if fabs(side) < INFINITY:  # it crosses to its other limit, which frees q
            self.shift(side - self.point[entering], 0)
            self.point[entering] = side
            self.set_limits(q)
            return True
        return pivot > DEPENDENT * column.largest and self.exchange(q, limit, entering)

    cdef void limits_beside(self, int q, double partner) noexcept:
        """Set q's limits as if its partner were there."""
        cdef double was = self.point[self.partner(q)]
        self.point[self.partner(q)] = partner
        self.set_limits(q)
        self.point[self.partner(q)] = was

    cdef int ratio_test(self, double sign, double room, int spared) noexcept:
        """Harris's: the largest pivot among the basic unknowns that block nearly first, within `room`."""
        cdef Scattered column = self.basis.vector
        cdef double longest = room, least = DEPENDENT * column.largest, largest = 0, fall
        cdef int k, q, blocking = NONE
        for k in range(column.count):
            q, fall = self.basis.head[column.listed[k]], sign * column.value[column.listed[k]]
            if fabs(fall) > least and q != spared:
                longest = min(longest, (self.slack(q, fall) + self.doubt[q]) / fabs(fall))
        for k in range(column.count if longest < room else 0):
            q, fall = self.basis.head[column.listed[k]], sign * column.value[column.listed[k]]
            if fabs(fall) > max(least, largest) and q != spared:
                if self.slack(q, fall) <= longest * fabs(fall):
                    blocking, largest = q, fabs(fall)
        return blocking

    cdef inline double slack(self, int q, double fall) noexcept:
        cdef double value = self.point[q] + self.t * self.rate[q]
        return max(value - self.low[q] if fall > 0 else self.high[q] - value, 0)

    cdef void shift(self, double of_point, double of_rate) noexcept:
        """The basic unknowns follow a move of the one whose column has just been solved for."""
        cdef Scattered column = self.basis.vector
        cdef int k, q
        for k in range(column.count):
            q = self.basis.head[column.listed[k]]
            self.point[q] -= of_point * column.value[column.listed[k]]
            self.rate[q] -= of_rate * column.value[column.listed[k]]

    cdef bint exchange(self, int leaving, double limit, int entering) except -1:
        cdef int at = self.basis.position[leaving]
        cdef double pivot = self.basis.vector.value[at]
        cdef double of_point = (self.point[leaving] - limit) / pivot, of_rate = self.rate[leaving] / pivot
        self.shift(of_point, of_rate)
        self.point[entering] += of_point
        self.rate[entering], self.point[leaving] = of_rate, limit
        self.basis.replace(at, entering)
        self.set_limits(self.partner(leaving))
        self.added += self.is_value(leaving)
        self.dropped += not self.is_value(leaving)
        return True

    def progress(self):
        """Of the basic solution at t = 0: the most by which a value, and a dual, is beyond a limit."""
        cdef double[2] errors = [0, 0]
        cdef double excess
        cdef int at, q
        for at in range(self.size):
            q = self.basis.head[at]
            excess = max(self.low[q] - self.point[q], self.point[q] - self.high[q])
            errors[self.is_value(q)] = max(errors[self.is_value(q)], excess)
        x = np.empty(self.n)
        memcpy(doubles(x, self.n), self.point, self.n * sizeof(double))
        primal, dual = errors[1] / self.typical_value, errors[0] / self.typical_dual
        return self.describe(x, primal, dual, 1 - self.t, self.added, self.dropped)
