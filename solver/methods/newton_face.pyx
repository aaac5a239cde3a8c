"""The vector work of a Newton step on a face. Constraint k is a bound if k < n, and else a row."""

import numpy as np

from libc.math cimport INFINITY, fabs

from solver.buffers cimport new_vector, reals
from solver.linalg.sparse cimport Sparse, flags
from solver.linalg.workspace cimport Workspace
from solver.model.polyhedron cimport INACTIVE, LOWER, Polyhedron

cdef double FEASIBLE, NEAR_SIDE
from solver.constants import FEASIBLE, NEAR_SIDE

cdef int PATIENCE = 3  # changes of a whole block that leave no fewer constraints wrong


cdef class Face:
    """An active set, which block principal pivoting (Júdice and Pires, 1994) changes."""

    cdef Polyhedron region
    cdef Workspace memory
    cdef int n, size, fewest, patience
    cdef readonly object sides
    cdef signed char* side
    cdef signed char* wanted
    cdef double* step      # (d, Jd)
    cdef double* slope     # of the quadratic model's Lagrangian
    cdef double* scratch

    def __init__(self, Polyhedron region, y, z):
        """The equations, and the constraints that have a multiplier."""
        self.region, self.n, self.size, self.memory = region, region.n, region.size, Workspace()
        self.sides = np.empty(self.size, np.int8)
        self.side, self.wanted = flags(self.sides, self.size), self.memory.flags(self.size)
        self.step, self.scratch = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.slope = self.memory.doubles(self.n)
        cdef const double* of_rows = reals(y, region.m)
        cdef const double* of_bounds = reals(z, self.n)
        cdef double dual
        cdef int k
        for k in range(self.size):
            dual = of_bounds[k] if k < self.n else of_rows[k - self.n]
            self.side[k] = LOWER if region.low[k] == region.high[k] else (dual < 0) - (dual > 0)
            if self.side[k] != INACTIVE and fabs(self.target(k)) == INFINITY:
                self.side[k] = INACTIVE

    cdef inline double target(self, int k) noexcept:
        return self.region.low[k] if self.side[k] == LOWER else self.region.high[k]

    def begin_qp(self):
        self.fewest = self.size + 1

    cdef void find_slope(self, Sparse H, Sparse J, const double* g, const double* y) noexcept:
        """g + Hd − Jᵀy and Jd, for the d in `step`."""
        cdef int j
        H.multiply_transposed(self.step, self.slope)
        J.multiply_transposed(y, self.scratch)
        J.multiply(self.step, self.step + self.n)
        for j in range(self.n):
            self.slope[j] += g[j] - self.scratch[j]

    def system(self, point, Sparse H, y):
        """x on the active bounds, y on the active rows, and the KKT system's right side and nodes."""
        cdef int n = self.n, k
        cdef const double* x = reals(point.x, n)
        cdef const double* c = reals(point.c, self.size - n)
        cdef const double* duals = reals(y, self.size - n)
        cdef double* moved
        cdef double* held
        cdef double* b
        new_x, new_y, rhs = new_vector(n, &moved), new_vector(self.size - n, &held), new_vector(self.size, &b)
        present = np.empty(self.size, bool)
        cdef signed char* is_present = flags(present, self.size)
        for k in range(self.size):
            is_present[k] = (self.side[k] == INACTIVE) == (k < n)
            if k < n:
                moved[k] = x[k] if is_present[k] else self.target(k)
                self.step[k] = moved[k] - x[k]
            else:
                held[k - n] = duals[k - n] if is_present[k] else 0
        self.find_slope(H, point.J, reals(point.g, n), held)
        for k in range(self.size):
            if not is_present[k]:
                b[k] = 0
            else:
                b[k] = -self.slope[k] if k < n else self.target(k) - c[k - n] - self.step[k]
        return new_x, new_y, rhs, present

    def improve(self, point, Sparse H, double shift, new_x, new_y):
        """Add the constraints that the step violates, and drop those whose multipliers have the wrong sign.

        Return whether there were any. Once their number stops falling only the last changes, by Murty's rule.
        """
        cdef int n = self.n, k, last = -1, wrong = 0
        cdef const double* x = reals(point.x, n)
        cdef const double* c = reals(point.c, self.size - n)
        cdef const double* g = reals(point.g, n)
        cdef const double* reached = reals(new_x, n)
        cdef const double* y = reals(new_y, self.size - n)
        cdef double value, doubt, noise = 0
        for k in range(n):
            self.step[k], noise = reached[k] - x[k], max(noise, NEAR_SIDE * fabs(g[k]))
        self.find_slope(H, point.J, g, y)
        (<Sparse?> point.J).multiply_absolute(reached, self.scratch + n)
        for k in range(self.size):
            self.wanted[k] = self.side[k]
            if self.side[k] == INACTIVE:
                value = reached[k] if k < n else c[k - n] + self.step[k]
                doubt = FEASIBLE * (fabs(self.step[k]) if k < n else self.scratch[k])
                self.wanted[k] = (value > self.region.high[k] + doubt) - (value < self.region.low[k] - doubt)
            elif self.region.low[k] < self.region.high[k]:
                if self.side[k] * (self.slope[k] + shift * self.step[k] if k < n else y[k - n]) > noise:
                    self.wanted[k] = INACTIVE
            if self.wanted[k] != self.side[k]:
                last, wrong = k, wrong + 1
        self.patience = PATIENCE if wrong < self.fewest else self.patience - 1
        self.fewest = min(self.fewest, wrong)
        for k in range(0 if self.patience >= 0 else max(last, 0), last + 1):
            self.side[k] = self.wanted[k]
        return wrong > 0

    def errors(self, point, y, double unit_of_f):
        """The relative primal and dual residuals on the face."""
        cdef int n = self.n, k
        cdef const double* c = reals(point.c, self.size - n)
        cdef const double* g = reals(point.g, n)
        cdef const double* one = self.region.one
        cdef Sparse J = point.J
        cdef double off, primal = 0, dual = 0, steepest = unit_of_f
        J.multiply_transposed(reals(y, self.size - n), self.scratch)
        J.multiply_absolute(reals(point.x, n), self.scratch + n)
        for k in range(n):
            steepest = max(steepest, fabs(g[k]) * one[k])
            if self.side[k] == INACTIVE:
                dual = max(dual, fabs(g[k] - self.scratch[k]) * one[k])
        for k in range(n, self.size):
            off = self.excess(k, c[k - n]) if self.side[k] == INACTIVE else fabs(c[k - n] - self.target(k))
            primal = max(primal, off / max(self.scratch[k], one[k]))
        return primal, dual / steepest

    cdef inline double excess(self, int k, double value) noexcept:
        return max(self.region.low[k] - value, value - self.region.high[k], 0)

    def violation(self, point, weights):
        """Σ weight · the excess of the row over its sides."""
        cdef int m = self.size - self.n, i
        cdef const double* c = reals(point.c, m)
        cdef const double* weight = reals(weights, m)
        cdef double total = 0
        for i in range(m):
            total += weight[i] * self.excess(self.n + i, c[i])
        return total

    def signed(self, y):
        """Without the wrong signs that rounding leaves."""
        cdef int n = self.n, k
        cdef const double* given = reals(y, self.size - n)
        cdef double* kept
        cdef bint is_wrong
        duals = new_vector(self.size - n, &kept)
        for k in range(n, self.size):
            is_wrong = self.side[k] * given[k - n] > 0 and self.region.low[k] < self.region.high[k]
            kept[k - n] = 0 if is_wrong else given[k - n]
        return duals
