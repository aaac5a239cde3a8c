# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The parametric active set method, which lands on the exact face in any convex metric.

It solves min ½xᵀHx + cᵀx over Ω from a guess of the face. Every iterate is complementary: an active
constraint is on its side with a multiplier of the right sign, and an inactive one is within its sides with
none. Only the linear equations are off. A Newton step on the face shrinks their residual in proportion to
its length, and a constraint changes sides where its slack or its multiplier reaches zero.
"""

import os
import numpy as np

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from solver.linalg.kkt cimport KKT
from solver.linalg.sparse cimport doubles, flags
from solver.linalg.workspace cimport Workspace
from solver.polyhedron cimport INACTIVE, LOWER, UPPER, Polyhedron

cdef double T(name, default):
    return float(os.environ.get(name, default))
cdef bint VERBOSE = T("V", 0) > 0
cdef double PROXIMAL = T("HPROX", 1e-10)
cdef double MOST_PROXIMAL = 1e-6
cdef double PRIMAL_ROUNDING = 1e-14
cdef double NOISE = T("NOISE", 4e-16)
cdef double PRIMAL_ENOUGH = 1e-10
cdef double GROW = T("GROW", 1)
cdef int RS = <int> T("HRS", 20)
cdef double AMPLE = 1e-3
cdef double DUAL_ENOUGH = 1e-8
cdef int PATIENCE = 4


cdef int ascending(const void* a, const void* b) noexcept nogil:
    return ((<double*> a)[0] > (<double*> b)[0]) - ((<double*> a)[0] < (<double*> b)[0])


cdef class Homotopy:
    cdef KKT kkt
    cdef Polyhedron region
    cdef Workspace memory
    cdef const double* c
    cdef int n, size
    cdef readonly int steps
    cdef double* value      # (x, s), where s stands for Ax and keeps the rows' sides
    cdef double* dual       # (z, y)
    cdef double* residual   # (Aᵀy + z − ∇f, s − Ax)
    cdef double* solution
    cdef double* rate       # of an inactive constraint's value, or of an active one's multiplier
    cdef double* slack      # how far it may overshoot unnoticed
    cdef double* breaks
    cdef double* trial
    cdef double* trial_residual
    cdef signed char* sides
    cdef signed char* present
    cdef double x_size, y_size, primal_error, dual_error, gap, tol, objective_unit, proximal, merit, primal_merit, noise, raw_error, dual_scale

    cdef double constant

    def __init__(self, KKT kkt, double constant):
        self.constant = constant
        self.kkt, self.n, self.size, self.memory = kkt, kkt.n, kkt.size, Workspace()
        self.value, self.dual, self.residual = self.vector(), self.vector(), self.vector()
        self.solution, self.rate, self.breaks, self.slack = self.vector(), self.vector(), self.vector(), self.vector()
        self.trial, self.trial_residual = self.vector(), self.vector()
        self.sides, self.present = self.memory.flags(self.size), self.memory.flags(self.size)

    cdef double* vector(self) except NULL:
        return self.memory.doubles(self.size)

    def land(self, Polyhedron region, cost, x, y, face, double tol, double objective_unit, double budget):
        """(x, y, face) at the solution, or None once `budget` of the factor's work is spent."""
        self.region, self.c, self.tol, self.objective_unit = region, doubles(cost, self.n), tol, objective_unit
        self.proximal, self.noise = PROXIMAL, NOISE
        self.begin(doubles(x, self.n), doubles(y, self.size - self.n), flags(face, self.size))
        cdef double end = self.kkt.factor.work + budget, last_merit = INFINITY, error
        cdef bint landed
        cdef int changes = 1, idle = 0
        while True:
            self.kkt.watch.tick()
            self.measure()
            if VERBOSE:
                print(f"   land p={self.primal_error:.1e} d={self.dual_error:.1e} gap={self.gap:.1e} merit={self.merit:.1e} changes={changes} fac={self.kkt.factorizations} rep={self.kkt.factor.repaired} prox={self.proximal:.0e}")
            error = max(self.dual_error, self.gap)
            if changes == 0 and error <= AMPLE * tol and self.primal_error > PRIMAL_ROUNDING:
                self.merit = self.primal_merit
                memset(self.residual, 0, self.n * sizeof(double))
            idle = idle + 1 if changes == 0 and self.merit > 0.25 * last_merit else 0
            if idle:
                landed = self.primal_error <= PRIMAL_ENOUGH and error <= (tol if idle < PATIENCE else max(tol, DUAL_ENOUGH))
            else:
                landed = self.primal_error <= PRIMAL_ROUNDING and error <= AMPLE * tol
            if landed and (self.noise == 0 or self.raw_error <= tol):
                return self.answer()
            if landed:  # but rounding itself is as large as the tolerance, so try to round more luckily
                self.noise, idle = 0, 0
                self.measure()
            elif idle > PATIENCE or not isfinite(self.merit):
                return None
            elif self.kkt.factor.work > end and changes > 0:
                return None
            last_merit = self.merit
            self.find_rates()
            changes = self.move(self.choose_length())
            self.steps += 1

    cdef void begin(self, const double* x, const double* y, const signed char* sides) noexcept:
        cdef const double* low = self.region.low
        cdef const double* high = self.region.high
        cdef int n = self.n, k
        cdef double x_squares = 0, y_squares = 0, counted = 0
        memcpy(self.value, x, n * sizeof(double))
        self.region.A.multiply(x, self.value + n)
        for k in range(self.size):
            self.trial[k] = x[k] if k < n else -y[k - n]
        self.kkt.graph.multiply_transposed(self.trial, self.dual)
        for k in range(self.size):
            self.dual[k] = self.dual[k] + self.kkt.curvature[k] * x[k] + self.c[k] if k < n else y[k - n]
            x_squares += sqrt(fabs(x[k])) if k < n else 0
            counted += k < n or low[k] < high[k]
            y_squares += (k < n or low[k] < high[k]) * sqrt(fabs(self.dual[k]) + (fabs(self.c[k]) + fabs(self.kkt.curvature[k] * x[k]) if k < n else 0))
            self.sides[k] = LOWER if low[k] == high[k] else sides[k]
            if self.sides[k] != INACTIVE and not isfinite(low[k] if self.sides[k] == LOWER else high[k]):
                self.sides[k] = INACTIVE
            if self.sides[k] == INACTIVE:
                self.value[k], self.dual[k] = min(max(self.value[k], low[k]), high[k]), 0
            else:
                self.value[k] = low[k] if self.sides[k] == LOWER else high[k]
                if low[k] < high[k] and self.sides[k] * self.dual[k] > 0:
                    self.dual[k] = 0
        self.x_size = max(T("XH", 4) * (x_squares / max(n, 1)) ** 2, 1e-4)
        self.y_size = max(4 * (y_squares / max(counted, 1)) ** 2, 1e-8 * self.objective_unit)

    cdef void measure(self) noexcept:
        """The residuals, their sizes in the user's units, and how much of each is rounding."""
        cdef KKT kkt = self.kkt
        cdef const double* one = self.region.one
        cdef int n = self.n, k, p, i
        cdef double gradient, pull, term, terms, steepest = 0, objective = 0, worst = 0, gap = 0, squares = 0, raw_worst = 0, raw_gap = 0
        for k in range(n):
            gradient, pull = self.c[k] + kkt.curvature[k] * self.value[k], 0
            terms = fabs(self.c[k]) + fabs(kkt.curvature[k] * self.value[k])
            for p in range(kkt.graph.start[k], kkt.graph.start[k + 1]):
                i = kkt.graph.index[p]
                if i < n:
                    term = kkt.graph.value[p] * self.value[i]
                    gradient += term
                else:
                    term = kkt.graph.value[p] * self.dual[i]
                    pull += term
                terms += fabs(term)
            term = pull - gradient
            if self.sides[k] != INACTIVE and (self.sides[k] * term >= 0 or self.region.low[k] == self.region.high[k]):
                self.dual[k] = -term
            term += self.dual[k]
            raw_worst = max(raw_worst, fabs(term) * one[k])
            self.residual[k] = term if fabs(term) > self.noise * terms else 0
            term = fabs(self.residual[k])
            worst, steepest = max(worst, term * one[k]), max(steepest, fabs(gradient) * one[k])
            gap += term * fabs(self.value[k])
            objective += (gradient + self.c[k]) * self.value[k] / 2
            squares += self.residual[k] * self.residual[k]
        self.dual_scale = max(steepest, self.objective_unit)
        self.dual_error, self.merit = worst / self.dual_scale, squares / (self.y_size * self.y_size)
        worst = squares = 0
        for k in range(n, self.size):
            pull = terms = 0
            for p in range(kkt.graph.start[k], kkt.graph.start[k + 1]):
                term = kkt.graph.value[p] * self.value[kkt.graph.index[p]]
                pull += term
                terms += fabs(term)
            if self.sides[k] == INACTIVE and self.region.low[k] <= pull <= self.region.high[k]:
                self.value[k] = pull
            self.residual[k] = self.value[k] - pull if fabs(self.value[k] - pull) > self.noise * terms else 0
            raw_gap += fabs((self.value[k] - pull) * self.dual[k])
            self.slack[k] = max(terms, min(one[k], self.x_size))
            worst = max(worst, fabs(self.residual[k]) / self.slack[k])
            gap += fabs(self.residual[k] * self.dual[k])
            squares += self.residual[k] * self.residual[k]
        objective = max(fabs(objective + self.constant), self.objective_unit)
        self.primal_error, self.gap = worst, gap / objective
        self.raw_error = max(raw_worst / self.dual_scale, raw_gap / objective)
        self.primal_merit = sqrt(squares) / self.x_size
        self.merit = sqrt(self.merit + squares / (self.x_size * self.x_size))
        kkt.factor.work += 2 * kkt.graph.entries + 30 * self.size

    cdef int find_rates(self) except -1:
        """Solve on the face. The rows of K that are absent give the rates of their constraints."""
        cdef KKT kkt = self.kkt
        cdef int n = self.n, k
        cdef double error, aim = T("AIM", 1e-6) * self.merit / sqrt(self.size) + 1e-100, ratio = self.y_size / self.x_size
        for k in range(self.size):
            self.present[k] = (self.sides[k] == INACTIVE) == (k < n)
        while True:
            kkt.move_to_face(self.present, self.proximal * ratio, self.proximal / ratio)
            error = aim * kkt.solve_refined(self.residual, self.solution, aim * self.y_size, aim * self.x_size, RS)
            if VERBOSE: print("      solve", error / self.merit, kkt.modifications)
            if error <= 2 * self.merit or kkt.modifications == 0 and self.proximal >= MOST_PROXIMAL:
                break
            if kkt.modifications == 0:
                self.proximal *= 100
            kkt.on_face = False
        for k in range(self.size):
            if not self.present[k]:
                self.rate[k] = kkt.product[k] - self.residual[k]
            else:
                self.rate[k] = self.solution[k] if k < n else -self.solution[k]
        return 0

    cdef inline double room(self, int k) noexcept:
        """The length of step at which constraint k changes sides."""
        cdef double rate = self.rate[k]
        if self.sides[k] == INACTIVE:
            if rate == 0:
                return INFINITY
            return ((self.region.high[k] if rate > 0 else self.region.low[k]) - self.value[k]) / rate
        if self.sides[k] * rate > 0 and self.region.low[k] < self.region.high[k]:
            return -self.dual[k] / rate
        return INFINITY

    cdef double choose_length(self) noexcept:
        """The longest step, of those just past a break, whose overshoots leave the residual smaller."""
        cdef int k, count = 0
        cdef double length
        for k in range(self.size):
            length = self.room(k)
            if length < 1:
                self.breaks[count] = length
                count += 1
        if count == 0 or self.merit_after(1) < GROW * self.merit:
            return 1
        qsort(self.breaks, count, sizeof(double), ascending)
        while count > 1:
            count //= 2
            if self.merit_after(self.breaks[count]) < GROW * self.merit:
                return self.breaks[count]
        return self.breaks[0]

    cdef double merit_after(self, double length) noexcept:
        cdef KKT kkt = self.kkt
        cdef int n = self.n, k, p
        cdef double overshoot, of_x = 0, of_y = 0
        cdef double* residual = self.trial_residual
        for k in range(self.size):
            residual[k] = (1 - length) * self.residual[k]
        for k in range(self.size):
            overshoot = length - self.room(k)
            if not overshoot > 0:
                continue
            overshoot *= self.rate[k]
            if not self.present[k]:
                residual[k] -= overshoot
                continue
            if k >= n:
                overshoot = -overshoot
            residual[k] += kkt.curvature[k] * overshoot
            for p in range(kkt.graph.start[k], kkt.graph.start[k + 1]):
                residual[kkt.graph.index[p]] += kkt.graph.value[p] * overshoot
        for k in range(n):
            of_x += residual[k] * residual[k]
        for k in range(n, self.size):
            of_y += residual[k] * residual[k]
        kkt.factor.work += 10 * self.size
        return sqrt(of_x / (self.y_size * self.y_size) + of_y / (self.x_size * self.x_size))

    cdef int move(self, double length) noexcept:
        """Take the step, and count the constraints that change sides by more than rounding."""
        cdef int k, changes = 0
        cdef double room, overshoot
        for k in range(self.size):
            room = self.room(k)
            if room > length or room == 1:
                if self.sides[k] == INACTIVE:
                    self.value[k] = min(max(self.value[k] + length * self.rate[k], self.region.low[k]), self.region.high[k])
                else:
                    self.dual[k] += length * self.rate[k]
                continue
            overshoot = fabs((1 - room) * self.rate[k])
            if self.sides[k] == INACTIVE:
                self.value[k] = self.region.high[k] if self.rate[k] > 0 else self.region.low[k]
                if overshoot > 1e-15 * (self.x_size if k < self.n else self.slack[k]):
                    self.sides[k] = UPPER if self.rate[k] > 0 else LOWER
                    changes += 1
            else:
                self.dual[k] = 0
                if overshoot > 1e-15 * self.y_size:
                    self.sides[k] = INACTIVE
                    changes += 1
        if VERBOSE: print("      length", length)
        return changes

    cdef tuple answer(self):
        point, duals, face = np.empty(self.n), np.empty(self.size - self.n), np.empty(self.size, np.int8)
        memcpy(doubles(point, self.n), self.value, self.n * sizeof(double))
        memcpy(doubles(duals, self.size - self.n), self.dual + self.n, (self.size - self.n) * sizeof(double))
        memcpy(flags(face, self.size), self.sides, self.size)
        return point, duals, face
