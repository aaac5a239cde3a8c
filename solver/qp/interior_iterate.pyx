"""An iterate of the interior point method for min ½xᵀHx + cᵀx over Ω, and its residuals."""

import numpy as np

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from solver.linalg.sparse cimport doubles, flags
from solver.model.polyhedron cimport INACTIVE, LONG_ROW, LOWER, UPPER, add_compensated
from solver.qp.typical cimport gradient_size, typical_x, typical_y

cdef double ROUNDING
from solver.constants import ROUNDING

cdef double LEAST_X = 1e-2        # the size of x down to which the primal error is relative
cdef double CANCELLATION = 1e-3   # the share of f that its constant may cancel before the gap stops following


cdef class InteriorIterate:
    def __init__(self, KKT kkt, Polyhedron region, cost, double objective_unit, double constant):
        """The gap is judged against the larger of `objective_unit` and the objective with its `constant`."""
        self.kkt, self.region, self.n, self.size = kkt, region, kkt.n, kkt.size
        self.cost, self.c = cost, doubles(cost, kkt.n)
        self.objective_unit, self.constant = objective_unit, constant
        self.memory = Workspace()
        self.list_sides()
        self.t, self.z = self.memory.doubles(self.sides), self.memory.doubles(self.sides)
        self.slack_residual, self.shrinks = self.memory.doubles(self.sides), self.memory.flags(self.sides)
        self.near = self.memory.flags(self.sides)
        self.v, self.values = self.memory.doubles(self.size), self.memory.doubles(self.size)
        self.residual = self.memory.doubles(self.size)

    cdef int list_sides(self) except -1:
        cdef const double* low = self.region.low
        cdef const double* high = self.region.high
        cdef int k, s = 0
        for k in range(self.size):
            if low[k] < high[k]:
                self.sides += (low[k] > -INFINITY) + (high[k] < INFINITY)
        self.constraint, self.present = self.memory.ints(self.sides), self.memory.flags(self.size)
        self.sign, self.bound = self.memory.doubles(self.sides), self.memory.doubles(self.sides)
        for k in range(self.size):
            self.present[k] = low[k] < high[k] if k < self.n else low[k] > -INFINITY or high[k] < INFINITY
            if -INFINITY < low[k] < high[k]:
                self.constraint[s], self.sign[s], self.bound[s] = k, 1, low[k]
                s += 1
            if low[k] < high[k] < INFINITY:
                self.constraint[s], self.sign[s], self.bound[s] = k, -1, high[k]
                s += 1
        return 0

    cdef void measure(self) noexcept nogil:
        cdef double y_roots = self.gather_multipliers()
        y_roots += self.measure_variables()
        self.measure_rows()
        self.y_size = typical_y(y_roots, self.n + self.sides, self.objective_unit)
        self.primal_error = self.primal_norm / max(self.x_max, LEAST_X)
        cdef double objective = max(fabs(self.objective + self.constant), CANCELLATION * fabs(self.objective))
        self.dual_error = self.dual_norm / max(self.g_max, self.y_size)
        self.gap_error = (self.gap + self.shortfall) / max(objective, self.objective_unit)
        self.error = max(self.primal_error, self.dual_error, self.gap_error)
        if not isfinite(self.gap + self.shortfall + self.objective + y_roots):
            self.error = self.primal_error = INFINITY

    cdef double gather_multipliers(self) noexcept nogil:
        """Add up each constraint's multipliers. Return Σ √z over the rows' sides."""
        cdef int n = self.n, k, s
        cdef double pull, gap = 0, support = 0, roots = 0
        memset(self.residual, 0, n * sizeof(double))
        for k in range(n, self.size):
            if self.region.low[k] < self.region.high[k]:
                self.v[k] = 0
        for s in range(self.sides):
            k, pull = self.constraint[s], self.sign[s] * self.z[s]
            if k < n:
                self.residual[k] += pull
            else:
                self.v[k] -= pull
                roots += sqrt(self.z[s])
            gap += self.t[s] * self.z[s]
            support += pull * self.bound[s]
        self.gap, self.support = gap, support
        return roots

    cdef double measure_variables(self) noexcept nogil:
        """The dual residual. Return the sum of the roots of the gradient's sizes."""
        cdef const int* start = self.kkt.graph.start
        cdef const int* index = self.kkt.graph.index
        cdef const double* value = self.kkt.graph.value
        cdef const double* v = self.v
        cdef int n = self.n, k, p
        cdef double dual = 0, x_max = 0, g_max = 0, x_roots = 0, g_roots = 0, objective = 0, leak = 0
        cdef double pull, gradient, size
        for k in range(n):
            gradient, pull, p = self.kkt.curvature[k] * v[k], 0, start[k]
            size = fabs(gradient) + fabs(self.c[k])
            gradient += self.c[k]
            while p < start[k + 1] and index[p] < n:
                gradient += value[p] * v[index[p]]
                p += 1
            for p in range(p, start[k + 1]):
                pull -= value[p] * v[index[p]]
            if self.present[k]:
                pull += self.residual[k]
                self.residual[k] = pull - gradient
                dual, leak = max(dual, fabs(pull - gradient)), leak + fabs(pull)
            else:
                self.support -= pull * v[k]
            self.values[k] = v[k]
            objective += (gradient + self.c[k]) * v[k]
            x_max, g_max = max(x_max, fabs(v[k])), max(g_max, size)
            x_roots += sqrt(fabs(v[k]))
            g_roots += sqrt(gradient_size(gradient, self.c[k], self.kkt.curvature[k] * v[k]))
        self.dual_norm, self.x_max, self.g_max = dual, x_max, g_max
        self.objective, self.leak = objective / 2, leak
        self.x_size = typical_x(x_roots, n)
        return g_roots

    cdef void measure_rows(self) noexcept nogil:
        """The primal residuals, and what they add to the gap."""
        cdef const int* start = self.kkt.graph.start
        cdef const int* index = self.kkt.graph.index
        cdef const double* value = self.kkt.graph.value
        cdef const double* low = self.region.low
        cdef double activity, carry, residual, primal = 0, shortfall = 0, support = 0
        cdef int k, p, s
        for k in range(self.n, self.size):
            activity = carry = 0
            if start[k + 1] - start[k] > LONG_ROW:
                for p in range(start[k], start[k + 1]):
                    add_compensated(&activity, &carry, value[p] * self.v[index[p]])
            else:
                for p in range(start[k], start[k + 1]):
                    activity += value[p] * self.v[index[p]]
            self.values[k] = activity
            if low[k] == self.region.high[k]:
                self.residual[k] = low[k] - activity
                primal = max(primal, fabs(self.residual[k]) - ROUNDING * fabs(activity))
                support -= self.v[k] * low[k]
                shortfall += self.v[k] * self.residual[k]
        for s in range(self.sides):
            residual = self.sign[s] * (self.values[self.constraint[s]] - self.bound[s]) - self.t[s]
            if fabs(residual) <= ROUNDING * self.t[s]:
                residual = 0
            self.slack_residual[s], primal = residual, max(primal, fabs(residual))
            shortfall += self.z[s] * residual
        self.primal_norm, self.shortfall, self.support = primal, fabs(shortfall), self.support + support

    cdef void shrink_residuals(self, double primal, double dual) noexcept nogil:
        """In place of `measure`: multiply the residuals by these factors, and add up the gap."""
        cdef double before = self.gap
        cdef int k, s
        for k in range(self.size):
            self.residual[k] *= dual if k < self.n else primal
        self.gap = 0
        for s in range(self.sides):
            self.slack_residual[s] *= primal
            self.gap += self.t[s] * self.z[s]
        self.shortfall, self.primal_error = primal * self.shortfall, primal * self.primal_error
        self.dual_error, self.gap_error = dual * self.dual_error, self.gap / before * self.gap_error

    def state(self):
        cdef Py_ssize_t by_constraint = self.size * sizeof(double), by_side = self.sides * sizeof(double)
        return (<char*> self.v)[:by_constraint], (<char*> self.t)[:by_side], (<char*> self.z)[:by_side]

    def return_to(self, state):
        memcpy(self.v, <char*> state[0], self.size * sizeof(double))
        memcpy(self.t, <char*> state[1], self.sides * sizeof(double))
        memcpy(self.z, <char*> state[2], self.sides * sizeof(double))
        self.measure()

    cpdef tuple estimate(self):
        """x, the rows' multipliers y, and the face that the iterates are heading for."""
        face = np.empty(self.size, np.int8)
        self.guess_face(flags(face, self.size))
        return self.as_arrays(self.v, flags(face, self.size))

    cdef void guess_face(self, signed char* face) noexcept nogil:
        cdef int k, s
        for k in range(self.size):
            face[k] = LOWER if self.region.low[k] == self.region.high[k] else INACTIVE
        for s in range(self.sides):
            k = self.constraint[s]
            if self.shrinks[s] and (face[k] == INACTIVE or self.t[s] < self.t[s - 1]):
                face[k] = LOWER if self.sign[s] > 0 else UPPER

    cdef tuple as_arrays(self, const double* v, const signed char* sides):
        point, duals, face = np.empty(self.n), np.empty(self.size - self.n), np.empty(self.size, np.int8)
        cdef double* y = doubles(duals, self.size - self.n)
        cdef int k
        memcpy(doubles(point, self.n), v, self.n * sizeof(double))
        memcpy(flags(face, self.size), sides, self.size)
        for k in range(self.n, self.size):
            y[k - self.n] = -v[k]
        return point, duals, face
