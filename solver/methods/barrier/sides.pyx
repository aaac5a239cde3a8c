"""The inequalities that the barrier keeps x and the rows' slacks inside, and the loops over them."""

import numpy as np

from libc.math cimport INFINITY, fabs, log

from solver.linalg.sparse cimport doubles, flags

from solver.methods.barrier.iterate import Errors, Iterate

cdef double DAMPING = 1e-5      # κ_d of section 3.7, the linear damping of a variable with one side only
cdef double S_MAX = 100         # of (5)
cdef double KAPPA_SIGMA = 1e10  # of (16)


cdef class Sides:
    """Side s belongs to constraint `k[s]`, and its distance is sign[s] · (v[k[s]] − bound[s]).

    An `imbalance` is g − Jᵀy, and a `diagonal` is that of the Newton system, as `diagonal` gives it.
    """

    cdef readonly int n
    cdef readonly object lower, upper, k, sign, bound, damping, present, moves
    cdef int size, count
    cdef const Py_ssize_t[::1] owner
    cdef const double* signs
    cdef const double* dampings
    cdef const signed char* is_present
    cdef const signed char* can_move

    def __init__(self, lower, upper, int n):
        self.lower, self.upper, self.n, self.size = lower, upper, n, len(lower)
        roomy, has_lower, has_upper = lower < upper, lower > -np.inf, upper < np.inf
        below, above = np.flatnonzero(roomy & has_lower), np.flatnonzero(roomy & has_upper)
        self.k, self.bound = np.concatenate((below, above)), np.concatenate((lower[below], upper[above]))
        self.sign = np.repeat([1.0, -1.0], [len(below), len(above)])
        self.damping = DAMPING * (has_lower != has_upper)[self.k]
        self.present = np.concatenate((roomy[:n], (has_lower | has_upper)[n:]))  # in the Newton system
        self.moves = roomy & self.present
        self.owner, self.count = self.k, len(self.k)
        self.signs, self.dampings = doubles(self.sign, self.count), doubles(self.damping, self.count)
        self.is_present = flags(self.present.view(np.int8), self.size)
        self.can_move = flags(self.moves.view(np.int8), self.size)

    def distances(self, v):
        return self.sign * (v[self.k] - self.bound)

    def pushed_inside(self, v, margin, unit=1.0):
        """v, pushed inside each bound by `margin` times the bound's size or the range (section 3.6)."""
        room = np.minimum(np.maximum(np.abs(self.bound), unit), (self.upper - self.lower)[self.k])
        inside = np.minimum(np.maximum(v, self.lower), self.upper)
        short = self.distances(inside) < margin * room
        inside[self.k[short]] = (self.bound + margin * self.sign * room)[short]
        return inside

    def total(self, of_sides):
        """The sum over each constraint's sides."""
        return np.bincount(self.k, of_sides, self.size).astype(float, copy=False)

    def barrier(self, distances, double mu):
        cdef const double* t = doubles(distances, self.count)
        cdef double total = 0
        cdef int s
        for s in range(self.count):
            total += self.dampings[s] * t[s] - log(t[s])
        return mu * total

    def barrier_slope(self, distances, changes, double mu):
        cdef const double* t = doubles(distances, self.count)
        cdef const double* dt = doubles(changes, self.count)
        cdef double total = 0
        cdef int s
        for s in range(self.count):
            total += (self.dampings[s] - 1 / t[s]) * dt[s]
        return mu * total

    def moved(self, at, step, double length):
        """v and t after a step. t is carried along, since near a large bound v has too few digits for it."""
        point = along(at.v, step.v, length)
        cdef const double* low = doubles(self.lower, self.size)
        cdef const double* high = doubles(self.upper, self.size)
        cdef double* v = doubles(point, self.size)
        cdef int k
        for k in range(self.size):
            v[k] = min(max(v[k], low[k]), high[k])
        return point, along(at.t, step.t, length)

    def diagonal(self, at):
        """Σ z / t for each variable, and minus its inverse for each row whose slack is eliminated."""
        out = np.zeros(self.size)
        cdef const double* t = doubles(at.t, self.count)
        cdef const double* z = doubles(at.z, self.count)
        cdef double* entry = doubles(out, self.size)
        cdef int k, s
        for s in range(self.count):
            entry[self.owner[s]] += z[s] / t[s]
        for k in range(self.n, self.size):
            entry[k] = -1 / entry[k] if self.can_move[k] else 0
        return out

    def right_side(self, at, imbalance, diagonal, residual, double mu):
        """The Newton system's right side, and the gradient of the barrier Lagrangian in x and the slacks."""
        out, gradient = np.empty(self.size), np.concatenate((imbalance, at.y))
        cdef const double* t = doubles(at.t, self.count)
        cdef const double* entry = doubles(diagonal, self.size)
        cdef const double* r = doubles(residual, self.size - self.n)
        cdef double* g = doubles(gradient, self.size)
        cdef double* rhs = doubles(out, self.size)
        cdef int k, s
        for s in range(self.count):
            g[self.owner[s]] += mu * self.signs[s] * (self.dampings[s] - 1 / t[s])
        for k in range(self.size):
            rhs[k] = -g[k] if k < self.n else entry[k] * g[k] - r[k - self.n]
        return out, gradient

    def completed(self, at, solution, gradient, diagonal, double mu):
        """The whole step, from the system's solution (Δx, −Δy)."""
        cdef int n = self.n, k, s
        step = Iterate(np.empty(self.size), np.empty(self.count), np.empty(self.count), -solution[n:])
        cdef const double* solved = doubles(solution, self.size)
        cdef const double* g = doubles(gradient, self.size)
        cdef const double* entry = doubles(diagonal, self.size)
        cdef const double* t = doubles(at.t, self.count)
        cdef const double* z = doubles(at.z, self.count)
        cdef double* dv = doubles(step.v, self.size)
        cdef double* dt = doubles(step.t, self.count)
        cdef double* dz = doubles(step.z, self.count)
        for k in range(self.size):
            dv[k] = solved[k] if k < n else entry[k] * (g[k] - solved[k])
        for s in range(self.count):
            dt[s] = self.signs[s] * dv[self.owner[s]]
            dz[s] = (mu - z[s] * dt[s]) / t[s] - z[s]
        return step

    def errors(self, at, imbalance, c, curved):
        cdef int n = self.n, m = self.size - self.n, k, s, active = 0
        residual, unbalanced = np.empty(m), np.concatenate((imbalance, at.y))
        cdef const double* v = doubles(at.v, self.size)
        cdef const double* t = doubles(at.t, self.count)
        cdef const double* z = doubles(at.z, self.count)
        cdef const double* rows = doubles(c, m)
        cdef const signed char* is_curved = flags(curved, m)
        cdef double* r = doubles(residual, m)
        cdef double* left = doubles(unbalanced, self.size)
        cdef double theta = 0, primal = 0, dual = 0, primal_squares = 0, dual_squares = 0, largest_y = 0
        cdef double least = INFINITY if self.count else 0, most = 0, products = 0, of_z = 0, of_y = 0
        for k in range(m):
            r[k] = rows[k] - v[n + k] if self.is_present[n + k] else 0
            theta, primal = theta + fabs(r[k]) * is_curved[k], max(primal, fabs(r[k]) * is_curved[k])
            of_y, largest_y = of_y + fabs(left[n + k]), max(largest_y, fabs(left[n + k]))
            primal_squares += r[k] * r[k]
        for s in range(self.count):
            left[self.owner[s]] -= self.signs[s] * z[s]
            least, most, products = min(least, t[s] * z[s]), max(most, t[s] * z[s]), products + t[s] * z[s]
            of_z, active = of_z + z[s], active + (t[s] < z[s])
        for k in range(self.size):
            if self.can_move[k]:
                dual, dual_squares = max(dual, fabs(left[k])), dual_squares + left[k] * left[k]
            else:
                active += k < n or self.is_present[k]
        dual /= max(1.0, (of_z + of_y) / max(self.count + m, 1) / S_MAX)
        return Errors(residual, theta, primal, dual, primal_squares / max(m, 1), dual_squares / max(self.size, 1),
                      least, products / max(self.count, 1), most, max(1.0, of_z / max(self.count, 1) / S_MAX),
                      largest_y, active)


cpdef double to_boundary(values, changes, double share) except -1:
    """The longest step up to 1 that takes no more than this share of any value: rule (15)."""
    cdef int count = len(values), s
    cdef const double* value = doubles(values, count)
    cdef const double* change = doubles(changes, count)
    cdef double length = 1
    for s in range(count):
        if length * change[s] < -share * value[s]:
            length = -share * value[s] / change[s]
    return length


def next_multipliers(z, dz, double share, distances, double mu):
    """z after its own longest step, kept near μ / t for the new t."""
    out = along(z, dz, to_boundary(z, dz, share))
    cdef int count = len(z), s
    cdef const double* t = doubles(distances, count)
    cdef double* moved = doubles(out, count)
    for s in range(count):
        moved[s] = min(max(moved[s], mu / KAPPA_SIGMA / t[s]), KAPPA_SIGMA * mu / t[s])
    return out


def between(one, other, double share):
    return along(one, other - one, share)


cdef object along(start, direction, double length):
    cdef int count = len(start), k
    out = np.empty(count)
    cdef const double* origin = doubles(start, count)
    cdef const double* d = doubles(direction, count)
    cdef double* end = doubles(out, count)
    for k in range(count):
        end[k] = origin[k] + length * d[k]
    return out
