"""A complementary point of min ½xᵀHx + cᵀx over Ω, and its residuals.

An active constraint is on its side with a multiplier of the right sign, and an inactive one is within its
sides with none. Only the linear equations may be off.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy

from solver.linalg.sparse cimport doubles, flags
from solver.model.polyhedron cimport INACTIVE, LONG_ROW, LOWER, UPPER, add_compensated
from solver.qp.typical cimport gradient_size, typical_x, typical_y

cdef double NEAR_SIDE
from solver.constants import NEAR_SIDE

cdef double RESIDUE_OF_0 = 1e-18      # a multiplier below this is what the steps have left of 0


cdef class FacePoint:
    def __init__(self, KKT kkt, double constant):
        self.kkt, self.n, self.size, self.constant, self.memory = kkt, kkt.n, kkt.size, constant, Workspace()
        self.value, self.dual = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.residual, self.terms = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.sides = self.memory.flags(self.size)

    cdef void begin(self, const double* x, const double* y, const signed char* sides) noexcept nogil:
        """Make x and y complementary on the given face or, if that is NULL, on the one that they suggest."""
        cdef const double* low = self.region.low
        cdef const double* high = self.region.high
        cdef const double* curvature = self.kkt.curvature
        cdef int n = self.n, k, counted = n
        cdef double x_roots = 0, y_roots = 0
        for k in range(self.size):
            self.residual[k] = x[k] if k < n else -y[k - n]
        self.kkt.graph.multiply_transposed(self.residual, self.dual)
        for k in range(n):
            self.value[k] = x[k]
            self.dual[k] += curvature[k] * x[k] + self.c[k]
            x_roots += sqrt(fabs(x[k]))
            y_roots += sqrt(gradient_size(self.dual[k], self.c[k], curvature[k] * x[k]))
        for k in range(n, self.size):
            self.value[k], self.dual[k] = self.dual[k], y[k - n]
            if low[k] < high[k]:
                y_roots, counted = y_roots + sqrt(fabs(self.dual[k])), counted + 1
        self.x_size, self.y_size = 4 * typical_x(x_roots, n), typical_y(y_roots, counted, self.objective_unit)
        for k in range(self.size):
            self.sides[k] = LOWER if low[k] == high[k] else self.guess_side(k) if sides == NULL else sides[k]
            if self.sides[k] != INACTIVE and (-low[k] if self.sides[k] == LOWER else high[k]) == INFINITY:
                self.sides[k] = INACTIVE
            if self.sides[k] == INACTIVE:
                self.value[k], self.dual[k] = min(max(self.value[k], low[k]), high[k]), 0
            else:
                self.value[k] = low[k] if self.sides[k] == LOWER else high[k]
                if low[k] < high[k] and self.sides[k] * self.dual[k] > 0:
                    self.dual[k] = 0

    cdef signed char guess_side(self, int k) noexcept nogil:
        if k >= self.n and fabs(self.dual[k]) > NEAR_SIDE * self.y_size:
            return LOWER if self.dual[k] > 0 else UPPER
        if self.value[k] <= self.region.low[k] + NEAR_SIDE * self.x_size:
            return LOWER
        return UPPER if self.value[k] >= self.region.high[k] - NEAR_SIDE * self.x_size else INACTIVE

    cdef void measure(self) noexcept nogil:
        """The residuals. A multiplier or an s that can take one up does so."""
        cdef const int* start = self.kkt.graph.start
        cdef const int* index = self.kkt.graph.index
        cdef const double* entry = self.kkt.graph.value
        cdef const double* low = self.region.low
        cdef const double* high = self.region.high
        cdef const double* one = self.region.one
        cdef int n = self.n, k, p
        cdef double gradient, total, carry, term, terms, objective = 0, steepest = self.objective_unit
        cdef double dual = 0, raw_dual = 0, primal = 0, gap = 0, raw_gap = 0, of_x = 0, of_y = 0
        for k in range(n):
            gradient, total = self.c[k] + self.kkt.curvature[k] * self.value[k], 0
            terms = fabs(self.c[k]) + fabs(self.kkt.curvature[k] * self.value[k])
            for p in range(start[k], start[k + 1]):
                if index[p] < n:
                    term = entry[p] * self.value[index[p]]
                    gradient += term
                else:
                    term = entry[p] * self.dual[index[p]]
                    total += term
                terms += fabs(term)
            if self.sides[k] != INACTIVE and (self.sides[k] * (total - gradient) >= 0 or low[k] == high[k]):
                self.dual[k] = gradient - total
            term = total - gradient + self.dual[k]
            raw_dual, steepest = max(raw_dual, fabs(term) * one[k]), max(steepest, fabs(gradient) * one[k])
            self.residual[k] = term = 0 if fabs(term) <= self.noise * terms else term
            dual = max(dual, fabs(term) * one[k])
            gap, of_x = gap + fabs(term * self.value[k]), of_x + term * term
            objective += (gradient + self.c[k]) * self.value[k] / 2
        for k in range(n, self.size):
            total = terms = carry = 0
            for p in range(start[k], start[k + 1]):
                term = entry[p] * self.value[index[p]]
                terms += fabs(term)
                if start[k + 1] - start[k] > LONG_ROW:
                    add_compensated(&total, &carry, term)
                else:
                    total += term
            if self.sides[k] == INACTIVE and low[k] <= total <= high[k]:
                self.value[k] = total
            term = self.value[k] - total
            raw_gap += fabs(term * self.dual[k])
            self.residual[k] = term = 0 if fabs(term) <= self.noise * terms else term
            self.terms[k] = max(terms, min(one[k], self.x_size))
            primal = max(primal, fabs(term) / self.terms[k])
            gap, of_y = gap + fabs(term * self.dual[k]), of_y + term * term
        self.objective = objective + self.constant
        objective = max(fabs(self.objective), self.objective_unit)
        self.primal_error, self.dual_error = primal, max(dual / steepest, gap / objective)
        self.raw_error = max(raw_dual / steepest, raw_gap / objective)
        self.primal_merit = sqrt(of_y) / self.x_size
        self.merit = sqrt(of_x / (self.y_size * self.y_size) + of_y / (self.x_size * self.x_size))
        self.kkt.factor.work += 2 * self.kkt.graph.entries + 30 * self.size

    cdef tuple answer(self):
        point, duals, face = np.empty(self.n), np.empty(self.size - self.n), np.empty(self.size, np.int8)
        memcpy(doubles(point, self.n), self.value, self.n * sizeof(double))
        cdef double* y = doubles(duals, self.size - self.n)
        cdef int k
        for k in range(self.n, self.size):
            y[k - self.n] = self.dual[k] if fabs(self.dual[k]) > RESIDUE_OF_0 * self.y_size else 0
        memcpy(flags(face, self.size), self.sides, self.size)
        return self.region.snap(point), duals, face
