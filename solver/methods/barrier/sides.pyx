"""The inequalities that the barrier keeps x and the rows' slacks inside, and the loops over them."""

from libc.math cimport INFINITY, fabs, log
from libc.string cimport memcpy

from solver.buffers cimport copy_of, new_indices, new_mask, new_vector, reals, record, zero_vector
from solver.linalg.sparse cimport Sparse, doubles, flags

from solver.linalg.vectors import along, joined
from solver.methods.barrier.iterate import Errors, Iterate

cdef double DAMPING = 1e-5      # κ_d of section 3.7, the linear damping of a variable with one side only
cdef double S_MAX = 100         # of (5)
cdef double KAPPA_SIGMA = 1e10  # of (16)


cdef class Sides:
    """Side s belongs to constraint `k[s]`, and its distance is sign[s] · (v[k[s]] − bound[s]).

    An `imbalance` is g − Jᵀy, and a `diagonal` is that of the Newton system, as `diagonal` gives it.
    """

    def __init__(self, lower, upper, int n):
        self.lower, self.upper, self.n, self.size = lower, upper, n, len(lower)
        self.low, self.high = reals(lower, self.size), reals(upper, self.size)
        self.present, self.moves = new_mask(self.size, &self.is_present), new_mask(self.size, &self.can_move)
        cdef int k, s = 0, finite
        for k in range(self.size):
            finite = (self.low[k] > -INFINITY) + (self.high[k] < INFINITY)
            self.is_present[k] = self.low[k] < self.high[k] if k < n else finite > 0  # in the Newton system
            self.can_move[k] = self.is_present[k] and self.low[k] < self.high[k]
            self.count += finite * self.can_move[k]
        self.k, self.sign = new_indices(self.count, &self.owner), new_vector(self.count, &self.signs)
        self.bound, self.damping = new_vector(self.count, &self.bounds), new_vector(self.count, &self.dampings)
        for k in range(self.size):
            s = self.add_side(s, k, 1, self.low[k])
        for k in range(self.size):
            s = self.add_side(s, k, -1, self.high[k])

    cdef int add_side(self, int s, int k, double sign, double bound) noexcept:
        """Make it side s, if it is one. Return the next s."""
        if not (self.can_move[k] and fabs(bound) < INFINITY):
            return s
        self.owner[s], self.signs[s], self.bounds[s] = k, sign, bound
        self.dampings[s] = DAMPING if self.low[k] == -INFINITY or self.high[k] == INFINITY else 0
        return s + 1

    def distances(self, v, double least=-INFINITY):
        cdef const double* value = reals(v, self.size)
        cdef double* t
        cdef int s
        out = new_vector(self.count, &t)
        for s in range(self.count):
            t[s] = max(self.signs[s] * (value[self.owner[s]] - self.bounds[s]), least)
        return out

    def pushed_inside(self, v, double margin, double unit=1.0):
        """v, pushed inside each bound by `margin` times the bound's size or the range (section 3.6)."""
        out = copy_of(reals(v, self.size), self.size)
        cdef double* inside = doubles(out, self.size)
        cdef double room
        cdef int k, s
        for k in range(self.size):
            inside[k] = min(max(inside[k], self.low[k]), self.high[k])
        for s in range(self.count):
            k = self.owner[s]
            room = margin * min(max(fabs(self.bounds[s]), unit), self.high[k] - self.low[k])
            if self.signs[s] * (inside[k] - self.bounds[s]) < room:
                inside[k] = self.bounds[s] + self.signs[s] * room
        return out

    def total(self, of_sides):
        """The sum over each constraint's sides."""
        cdef const double* term = reals(of_sides, self.count)
        cdef double* entry
        cdef int s
        out = zero_vector(self.size, &entry)
        for s in range(self.count):
            entry[self.owner[s]] += term[s]
        return out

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
        cdef double* v = doubles(point, self.size)
        cdef int k
        for k in range(self.size):
            v[k] = min(max(v[k], self.low[k]), self.high[k])
        return point, along(at.t, step.t, length)

    def diagonal(self, at):
        """Σ z / t for each variable, and minus its inverse for each row whose slack is eliminated."""
        cdef const double* t = doubles(at.t, self.count)
        cdef const double* z = doubles(at.z, self.count)
        cdef double* entry
        out = zero_vector(self.size, &entry)
        cdef int k, s
        for s in range(self.count):
            entry[self.owner[s]] += z[s] / t[s]
        for k in range(self.n, self.size):
            entry[k] = -1 / entry[k] if self.can_move[k] else 0
        return out

    def right_side(self, at, imbalance, diagonal, residual, double mu):
        """The Newton system's right side, and the gradient of the barrier Lagrangian in x and the slacks."""
        cdef double* rhs
        out, gradient = new_vector(self.size, &rhs), joined(imbalance, at.y)
        cdef const double* t = doubles(at.t, self.count)
        cdef const double* entry = doubles(diagonal, self.size)
        cdef const double* r = doubles(residual, self.size - self.n)
        cdef double* g = doubles(gradient, self.size)
        cdef int k, s
        for s in range(self.count):
            g[self.owner[s]] += mu * self.signs[s] * (self.dampings[s] - 1 / t[s])
        for k in range(self.size):
            rhs[k] = -g[k] if k < self.n else entry[k] * g[k] - r[k - self.n]
        return out, gradient

    def completed(self, at, solution, gradient, diagonal, double mu):
        """The whole step, from the system's solution (Δx, −Δy)."""
        cdef int n = self.n, k, s
        cdef const double* solved = doubles(solution, self.size)
        cdef const double* g = doubles(gradient, self.size)
        cdef const double* entry = doubles(diagonal, self.size)
        cdef const double* t = doubles(at.t, self.count)
        cdef const double* z = doubles(at.z, self.count)
        cdef double* dv
        cdef double* dt
        cdef double* dz
        cdef double* dy
        step = record(Iterate, (new_vector(self.size, &dv), new_vector(self.count, &dt), new_vector(self.count, &dz),
                                new_vector(self.size - n, &dy)))
        memcpy(dv, solved, n * sizeof(double))
        for k in range(n, self.size):
            dv[k], dy[k - n] = entry[k] * (g[k] - solved[k]), -solved[k]
        for s in range(self.count):
            dt[s] = self.signs[s] * dv[self.owner[s]]
            dz[s] = (mu - z[s] * dt[s]) / t[s] - z[s]
        return step

    def refined(self, at, step, correction, diagonal):
        """The step, plus that of a further solution of the system for a residual of the rows alone."""
        cdef int n = self.n, k, s
        total = record(Iterate, tuple([part.copy() for part in step]))
        cdef const double* solved = doubles(correction, self.size)
        cdef const double* entry = doubles(diagonal, self.size)
        cdef const double* t = doubles(at.t, self.count)
        cdef const double* z = doubles(at.z, self.count)
        cdef double* dv = doubles(total.v, self.size)
        cdef double* dt = doubles(total.t, self.count)
        cdef double* dz = doubles(total.z, self.count)
        cdef double* dy = doubles(total.y, self.size - n)
        cdef double change
        for k in range(n):
            dv[k] += solved[k]
        for k in range(n, self.size):
            dv[k], dy[k - n] = dv[k] - entry[k] * solved[k], dy[k - n] - solved[k]
        for s in range(self.count):
            k = self.owner[s]
            change = self.signs[s] * (solved[k] if k < n else -entry[k] * solved[k])
            dt[s], dz[s] = dt[s] + change, dz[s] - z[s] * change / t[s]
        return total

    def errors(self, at, point, curved):
        cdef int n = self.n, m = self.size - self.n, k, s, active = 0
        cdef const double* g = reals(point.g, n)
        cdef double* r
        cdef double* of_rows
        residual, imbalance = new_vector(m, &r), new_vector(n, &of_rows)
        (<Sparse?> point.J).multiply_transposed(reals(at.y, m), of_rows)
        for k in range(n):
            of_rows[k] = g[k] - of_rows[k]
        unbalanced = joined(imbalance, at.y)
        cdef const double* v = doubles(at.v, self.size)
        cdef const double* t = doubles(at.t, self.count)
        cdef const double* z = doubles(at.z, self.count)
        cdef const double* rows = doubles(point.c, m)
        cdef const signed char* is_curved = flags(curved, m)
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
        return record(Errors, (imbalance, residual, theta, primal, dual, primal_squares / max(m, 1),
                               dual_squares / max(self.size, 1), least, products / max(self.count, 1), most,
                               max(1.0, of_z / max(self.count, 1) / S_MAX), largest_y, active))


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
    """The step one + share · (other − one)."""
    return record(Iterate, tuple([along(a, along(b, a, -1), share) for a, b in zip(one, other)]))
