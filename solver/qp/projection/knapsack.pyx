"""The projection onto a box and one row (Davis, Hager and Hungerford, 2016), with no factorization.

aᵀclip(z + ya) rises with y and is piecewise linear. A few Newton steps on y pass most of its breakpoints, and
the search along the heap of those that are left ends at the root.
"""

from libc.math cimport INFINITY, isfinite

from solver.linalg.sparse cimport Sparse
from solver.model.polyhedron cimport Polyhedron
from solver.qp.projection.dual_active_set cimport DualActiveSet

cdef int NEWTON_STEPS = 8


cdef class Knapsack(DualActiveSet):
    def __init__(self, Sparse A, clock):
        super().__init__(A, None, clock)

    cdef int begin(self, const double* point, const double* y) except -1:
        cdef Polyhedron region = self.search.region
        cdef Sparse row = self.search.rows
        cdef double low = region.low[self.n], high = region.high[self.n]
        cdef double below = -INFINITY if isfinite(high) else 0, above = INFINITY if isfinite(low) else 0
        cdef double multiplier = min(max(y[0], below),
                                     above), activity, slope, moved, clipped, side, shortfall
        cdef int j, p
        for _ in range(NEWTON_STEPS):
            activity = slope = 0
            for p in range(row.entries):
                j = row.index[p]
                moved = point[j] + multiplier * row.value[p]
                clipped = min(max(moved, region.low[j]), region.high[j])
                activity += row.value[p] * clipped
                slope += (clipped == moved) * row.value[p] * row.value[p]
            side = low if multiplier > 0 else high if multiplier < 0 else min(max(activity, low), high)
            shortfall = side - activity
            if shortfall > 0:
                below = multiplier
            else:
                above = multiplier
            moved = multiplier + shortfall / slope
            if not below < moved < above:
                break
            multiplier = moved
        return DualActiveSet.begin(self, point, &multiplier)

    cdef int find_direction(self) except -1:
        self.search.delta[0] = self.rhs[self.n]
        return 0
