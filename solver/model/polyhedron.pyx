"""Ω = {x : lower ≤ (x, Ax) ≤ upper}, and its faces.

Constraint k is the bound of variable k if k < n, and row k − n otherwise. A face is an int8 vector of
`sides`, which holds LOWER, UPPER or INACTIVE for each constraint. An equality is always active.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memset

from solver.buffers cimport new_bytes, new_vector, zero_vector
from solver.linalg.sparse cimport Sparse, doubles, flags

from solver.linalg.vectors import filled

cdef double FEASIBLE, ROUNDING, SOLVE_ROUNDING, SUM_ROUNDING
from solver.constants import FEASIBLE, ROUNDING, SOLVE_ROUNDING, SUM_ROUNDING


cdef inline double least_size(double one) noexcept:
    """The floor of a constraint's size: the lesser of 1 in the working units and 1 in the user's."""
    return min(one, 1.0)


cdef int longest_row(Sparse A) except -1:
    cdef int[::1] lengths = np.zeros(A.rows + 1, np.int32)
    cdef int p, longest = 0
    for p in range(A.entries):
        lengths[A.index[p]] += 1
        longest = max(longest, lengths[A.index[p]])
    return longest


cdef class Polyhedron:
    """`unit` has the scales: each constraint here is the user's times its `unit`."""

    def __init__(self, Sparse A, lower, upper, unit=None):
        self.A, self.n, self.m, self.size = A, A.columns, A.rows, A.columns + A.rows
        self.lower, self.upper = lower, upper
        self.unit = filled(self.size, 1) if unit is None else unit
        self.low, self.high = doubles(lower, self.size), doubles(upper, self.size)
        self.one = doubles(self.unit, self.size)
        self.scratch = new_vector(2 * self.size + self.m, &self.values)
        self.terms = self.values + self.size
        self.carry = self.terms + self.size if self.n > LONG_ROW and longest_row(A) > LONG_ROW else NULL

    cdef void evaluate(self, const double* x) noexcept:
        """Set `values` to (x, Ax), and `terms` to (|x|, |A||x|)."""
        cdef int i, j, p, n = self.n
        cdef double term
        memset(self.values + n, 0, self.m * sizeof(double))
        memset(self.terms + n, 0, self.m * sizeof(double))
        if self.carry != NULL:
            memset(self.carry, 0, self.m * sizeof(double))
        for j in range(n):
            self.values[j], self.terms[j] = x[j], fabs(x[j])
            if x[j] != 0:
                for p in range(self.A.start[j], self.A.start[j + 1]):
                    i, term = self.A.index[p], self.A.value[p] * x[j]
                    self.terms[n + i] += fabs(term)
                    if self.carry == NULL:
                        self.values[n + i] += term
                    else:
                        add_compensated(&self.values[n + i], &self.carry[i], term)

    def clip(self, x):
        """The nearest point within the bounds."""
        cdef const double* point = doubles(x, self.n)
        cdef double* clipped
        out = new_vector(self.n, &clipped)
        cdef int j
        for j in range(self.n):
            clipped[j] = min(max(point[j], self.low[j]), self.high[j])
        return out

    def snap(self, x):
        """Put each variable on a bound that it misses by the rounding of its rows alone. x is changed."""
        cdef double* point = doubles(x, self.n)
        cdef double rounding, size, largest = 0
        cdef int j, k, p
        self.evaluate(point)
        for j in range(self.n):
            largest = max(largest, self.terms[j])
        for j in range(self.n):
            if self.A.start[j] == self.A.start[j + 1] or point[j] == self.low[j] or point[j] == self.high[j]:
                continue
            rounding = SUM_ROUNDING * largest
            if min(point[j] - self.low[j], self.high[j] - point[j]) > rounding:
                continue
            for p in range(self.A.start[j], self.A.start[j + 1]):
                k = self.n + self.A.index[p]
                size = max(self.terms[k], least_size(self.one[k]))
                rounding = min(rounding, SUM_ROUNDING * size / fabs(self.A.value[p]))
            if point[j] - self.low[j] <= rounding:
                point[j] = self.low[j]
            elif self.high[j] - point[j] <= rounding:
                point[j] = self.high[j]
        return x

    def locate(self, x):
        """The constraints that are active at x, and the largest violation, relative as the primal residual is."""
        cdef signed char* sides
        face = new_bytes(self.size, &sides)
        cdef double size, below, above, worst = 0
        cdef int k
        cdef const double* point = doubles(x, self.n)
        if self.m > 0:
            self.evaluate(point)
        for k in range(self.n):
            below, above = self.low[k] - point[k], point[k] - self.high[k]
            if not isfinite(point[k]):
                return face, INFINITY
            sides[k] = LOWER if below >= 0 else UPPER if above >= 0 else INACTIVE
            if max(below, above) > 0:
                sides[k] = LOWER if below >= above or self.low[k] == self.high[k] else UPPER
                worst = max(worst, max(below, above) / max(fabs(point[k]), least_size(self.one[k])))
        for k in range(self.n, self.size):
            below, above = self.low[k] - self.values[k], self.values[k] - self.high[k]
            size = max(self.terms[k], least_size(self.one[k]))
            if not isfinite(size + self.values[k]):
                return face, INFINITY
            if max(below, above) >= -FEASIBLE * size:
                sides[k] = LOWER if below >= above or self.low[k] == self.high[k] else UPPER
                worst = max(worst, max(below, above) / size)
        return face, worst

    def restricted_to(self, face):
        """The face as a polyhedron, in which each active constraint is an equality."""
        lower, upper = self.lower.copy(), self.upper.copy()
        cdef const signed char* sides = flags(face, self.size)
        cdef double* low = doubles(lower, self.size)
        cdef double* high = doubles(upper, self.size)
        cdef int k
        for k in range(self.size):
            if sides[k] == LOWER:
                high[k] = low[k]
            elif sides[k] == UPPER:
                low[k] = high[k]
        return Polyhedron(self.A, lower, upper, self.unit)

    def longest_step(self, x, direction, face):
        """The ratio test: the largest s for which x + s · direction keeps the inactive constraints."""
        cdef const signed char* sides = flags(face, self.size)
        cdef const double* point = doubles(x, self.n)
        cdef const double* d = doubles(direction, self.n)
        cdef double longest = INFINITY, side
        cdef int k, n = self.n
        for k in range(n):
            if d[k] != 0:  # the larger ratio is that of the side ahead, and takes no branch on the sign
                longest = min(longest, max((self.high[k] - point[k]) / d[k], (self.low[k] - point[k]) / d[k]))
        if self.m > 0:
            activities = self.A.dot(x)
            point = doubles(activities, self.m)
            self.evaluate(d)
            for k in range(n, self.size):
                if sides[k] == INACTIVE and fabs(self.values[k]) > SOLVE_ROUNDING * self.terms[k]:
                    side = self.high[k] if self.values[k] > 0 else self.low[k]
                    longest = min(longest, (side - point[k - n]) / self.values[k])
        return max(longest, 0.0)

    def move(self, x, direction, double step):
        """x + step · direction, exactly on each bound that it reaches."""
        cdef const double* point = doubles(x, self.n)
        cdef const double* d = doubles(direction, self.n)
        cdef double* moved
        out = new_vector(self.n, &moved)
        cdef double change, rounding
        cdef int j
        for j in range(self.n):
            change = step * d[j]
            moved[j], rounding = point[j] + change, ROUNDING * fabs(change)
            if moved[j] <= self.low[j] + rounding and change < 0:
                moved[j] = self.low[j]
            elif moved[j] >= self.high[j] - rounding and change > 0:
                moved[j] = self.high[j]
        return out

    def stationarity(self, x, face, gradient, duals, double unit_of_f=1):
        """How far −g is from the normal cone at x, given the rows' `duals`.

        y is `duals`, zeroed where inactive or of the wrong sign, and r = g − Aᵀy − z for the bound duals z.
        Return y; ‖r‖₂; ‖r‖∞ over max(1, ‖g‖∞) in the user's units; and Σ |rⱼ| |xⱼ|, with 1 for an xⱼ of 0.
        """
        signed = np.zeros(self.m)
        cdef const signed char* sides = flags(face, self.size)
        cdef const double* point = doubles(x, self.n)
        cdef const double* g = doubles(gradient, self.n)
        cdef const double* estimate = doubles(duals, self.m)
        cdef double* y = doubles(signed, self.m)
        cdef double residual, squares = 0, worst = 0, steepest = unit_of_f, weighted = 0
        cdef int n = self.n, k
        for k in range(n, self.size):
            if sides[k] * estimate[k - n] < 0 or self.low[k] == self.high[k]:
                y[k - n] = estimate[k - n]
        self.A.multiply_transposed(y, self.values)
        for k in range(n):
            residual = g[k] - self.values[k]
            steepest = max(steepest, fabs(g[k]) * self.one[k])
            if not ((point[k] == self.low[k] and residual > 0) or (point[k] == self.high[k] and residual <= 0)):
                squares += residual * residual
                worst = max(worst, fabs(residual) * self.one[k])
                weighted += fabs(residual) * (fabs(point[k]) or 1)
        return signed, sqrt(squares), worst / steepest, weighted

    def bound_duals(self, x, reduced_costs):
        """The reduced costs g − Aᵀy at active bounds, where their sign is right for a minimization."""
        cdef const double* point = doubles(x, self.n)
        cdef const double* residual = doubles(reduced_costs, self.n)
        cdef double* z
        out = zero_vector(self.n, &z)
        cdef int j
        for j in range(self.n):
            if point[j] == (self.low[j] if residual[j] > 0 else self.high[j]):
                z[j] = residual[j]
        return out
