"""The exact search of the dual active set method.

The dual of the projection of z is L(y) = min ½‖x − z‖² + yᵀ(b − Ax) over the box, attained at
x = clip(z + Aᵀy). Along a direction it is concave and piecewise quadratic. It breaks where a variable meets
or leaves a bound, and where an inequality's multiplier reaches zero, at which it stays.
"""

from libc.math cimport INFINITY, fabs

from solver.linalg.sparse cimport Sparse
from solver.model.polyhedron cimport Polyhedron

cdef double SUM_ROUNDING
from solver.constants import SUM_ROUNDING


cdef class DualSearch:
    def __init__(self, Sparse A):
        cdef int n = A.columns, m = A.rows
        self.memory, self.breaks, self.rows = Workspace(), Breakpoints(n + m), A.transpose()
        self.u = self.memory.doubles(n)
        self.velocity, self.origin = self.memory.doubles(n), self.memory.doubles(n)
        self.y, self.delta = self.memory.doubles(m), self.memory.doubles(m)
        self.side, self.moved = self.memory.doubles(m), self.memory.doubles(m)
        self.free, self.dropped = self.memory.flags(n), self.memory.flags(m)

    cdef int run(self, const signed char* sides, const double* shortfall, double proximal) except -1:
        """Move y and u to the maximum of L less ½ proximal ‖Δy‖². Count the rows that are dropped."""
        cdef Polyhedron region = self.region
        cdef Breakpoints breaks = self.breaks
        cdef int n = region.n, i, j, k, drops = 0
        cdef double time, noise = 0
        self.slope = self.curvature = self.length = 0
        for i in range(region.m):
            breaks.time[n + i], self.moved[i] = INFINITY, 0
            if sides[i] * self.delta[i] > 0 and region.low[n + i] < region.high[n + i]:
                breaks.time[n + i] = -self.y[i] / self.delta[i]
                if self.y[i] == 0:
                    breaks.time[n + i], self.delta[i], self.dropped[i] = INFINITY, 0, True
                    drops += 1
            self.slope += self.delta[i] * shortfall[i]
            self.curvature += proximal * self.delta[i] * self.delta[i]
            noise += SUM_ROUNDING * fabs(self.delta[i]) * region.terms[n + i]
        cdef double least_curvature = self.curvature
        # Along dependent rows, rounding gives a slope with no curvature. The Newton step is then kept whole.
        cdef double longest = INFINITY if self.slope > noise else 1
        region.A.multiply_transposed(self.delta, self.velocity)
        for j in range(n):
            self.origin[j] = self.u[j]
            self.free[j] = region.low[j] < self.u[j] < region.high[j]
            self.curvature += self.free[j] * self.velocity[j] * self.velocity[j]
            breaks.time[j] = self.next_crossing(j)
        breaks.build(region.size)
        self.events = 0
        while self.slope > 0 and self.curvature > 0:
            self.curvature = max(self.curvature, least_curvature)
            k = breaks.heap[0]
            time = breaks.time[k] if breaks.count > 0 else INFINITY
            if self.slope <= self.curvature * (time - self.length) or time >= longest:
                self.length = min(self.length + self.slope / self.curvature, longest)
                break
            self.slope -= self.curvature * (time - self.length)
            self.length = time
            self.events += 1
            if k >= n:
                self.drop_row(k - n, proximal)
                drops += 1
            else:
                self.free[k] = not self.free[k]
                self.curvature += (1 if self.free[k] else -1) * self.velocity[k] * self.velocity[k]
                # A column that has just met a bound is moving away, even where rounding hides that.
                breaks.reschedule(k, self.next_crossing(k) if self.free[k] else INFINITY)
        for i in range(region.m):
            self.moved[i] += self.length * self.delta[i]
            self.y[i] += self.moved[i]
        region.A.multiply_transposed(self.moved, self.velocity)
        for j in range(n):
            self.u[j] += self.velocity[j]
        return drops

    cdef void schedule_column(self, int j) noexcept:
        self.breaks.reschedule(j, self.next_crossing(j))

    cdef double next_crossing(self, int j) noexcept:
        cdef double low = self.region.low[j], high = self.region.high[j], velocity = self.velocity[j], bound
        if velocity == 0 or low == high:
            return INFINITY
        if self.free[j]:
            bound = high if velocity > 0 else low
        elif (self.origin[j] + self.length * velocity < low / 2 + high / 2) == (velocity > 0):
            bound = low if velocity > 0 else high
        else:
            return INFINITY
        return max((bound - self.origin[j]) / velocity, self.length)

    cdef void drop_row(self, int i, double proximal) noexcept:
        """Take row i out of the direction, which changes the velocity of each of its variables."""
        cdef double delta = self.delta[i], shortfall = self.side[i], change
        cdef int j, p
        for p in range(self.rows.start[i], self.rows.start[i + 1]):
            j, change = self.rows.index[p], self.rows.value[p] * delta
            shortfall -= self.rows.value[p] * min(max(self.origin[j] + self.length * self.velocity[j],
                                                      self.region.low[j]), self.region.high[j])
            self.curvature += self.free[j] * change * (change - 2 * self.velocity[j])
            self.origin[j] += self.length * change
            self.velocity[j] -= change
            self.schedule_column(j)
        self.slope -= delta * (shortfall - proximal * self.length * delta)
        self.delta[i], self.moved[i], self.dropped[i] = 0, -self.y[i], True
        self.breaks.reschedule(self.region.n + i, INFINITY)
