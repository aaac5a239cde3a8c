"""The polish's guess of the active set, and the loops of a Newton step on it."""

from libc.math cimport exp, fabs, pow

from solver.buffers cimport copy_of, new_bytes, new_mask, new_vector, reals, zero_vector
from solver.linalg.sparse cimport Sparse, doubles, flags
from solver.methods.barrier.sides cimport Sides
from solver.model.polyhedron cimport INACTIVE, LOWER, UPPER, Polyhedron

cdef double FEASIBLE, NEAR_SIDE
from solver.constants import FEASIBLE, NEAR_SIDE

cdef double DRIFT
from solver.methods.barrier.newton import DRIFT

# f's slope at a side is taken as infinite if its curvature grows like t^−STEEP_POWER or faster, as for
# x log x and √x. It is measured each time that the distance t has fallen by the factor NEARER.
cdef double STEEP_POWER = 0.75, NEARER = 5
cdef double UNDERFLOW = 1e-300  # a distance to a steep side below this counts as 0
# Tapia's indicator is the share of t that the affine step removes. It tends to 1 at an active side, else to 0.
cdef double ACTIVE = 0.5, AMBIGUOUS = 0.3


cdef class ActiveSet:
    """Each row is that of `region` times its entry of `row_weights`, as `sides` has it."""

    cdef readonly object face
    cdef Sides sides
    cdef Polyhedron region
    cdef int n, size
    cdef list arrays
    cdef signed char* side
    cdef const signed char* is_curved
    cdef const double* row_weight
    cdef signed char* is_steep  # of each side
    cdef double* far            # for each side, a distance from it
    cdef double* gentle         # and the curvature of f there

    def __init__(self, Sides sides, Polyhedron region, row_weights, curved):
        self.sides, self.region, self.n, self.size = sides, region, sides.n, sides.size
        self.face = new_bytes(self.size, &self.side)
        self.row_weight, self.is_curved = reals(row_weights, region.m), flags(curved, region.m)
        self.arrays = [row_weights, curved, new_mask(sides.count, &self.is_steep),
                       zero_vector(sides.count, &self.far), zero_vector(sides.count, &self.gentle)]

    def note_curvature(self, Sparse H, double weight, distances):
        """Find the steep sides, from the Hessian of weight · f at these distances."""
        cdef const double* t = reals(distances, self.sides.count)
        cdef double bend
        cdef int s, j, p
        for s in range(self.sides.count):
            if t[s] <= self.far[s] <= NEARER * t[s]:
                continue
            j, bend = self.sides.owner[s], 0
            if j < self.n:
                for p in range(H.start[j], H.start[j + 1]):
                    bend += H.value[p] / weight if H.index[p] == j else 0
            if self.far[s] > t[s]:
                self.is_steep[s] = 0 < self.gentle[s] and self.gentle[s] * pow(self.far[s] / t[s], STEEP_POWER) < bend
            self.far[s], self.gentle[s] = t[s], bend

    def guess(self, distances, affine_changes):
        """By Tapia's scale-free indicators. Return the share of ambiguous sides."""
        cdef const double* t = reals(distances, self.sides.count)
        cdef const double* dt = reals(affine_changes, self.sides.count)
        cdef int k, s, ambiguous = 0
        for k in range(self.size):
            self.side[k] = LOWER if self.sides.low[k] == self.sides.high[k] else INACTIVE
        for s in range(self.sides.count):
            if not self.is_steep[s]:
                ambiguous += fabs(-dt[s] / t[s] - ACTIVE) < AMBIGUOUS
                if -dt[s] / t[s] > ACTIVE:
                    self.side[self.sides.owner[s]] = LOWER if self.sides.signs[s] > 0 else UPPER
        return ambiguous / <double> max(self.sides.count, 1)

    cdef inline double target(self, int k) noexcept:
        return self.sides.low[k] if self.side[k] == LOWER else self.sides.high[k]

    def newton_system(self, point, Sparse H, y):
        """x put on its active bounds, y on the active rows, the nodes that are present, and the right side."""
        cdef int n = self.n, m = self.size - n, i, j
        cdef Sparse J = point.J
        cdef const double* x = reals(point.x, n)
        cdef const double* c = reals(point.c, m)
        cdef const double* g = reals(point.g, n)
        cdef const double* given = reals(y, m)
        cdef double* placed
        cdef double* held
        cdef double* rhs
        cdef double* d
        cdef signed char* present
        system = (new_vector(n, &placed), new_vector(m, &held), new_mask(self.size, &present),
                  new_vector(self.size, &rhs))
        work = new_vector(2 * n, &d)
        for j in range(n):
            present[j] = self.side[j] == INACTIVE
            placed[j] = x[j] if present[j] else self.target(j)
            d[j] = placed[j] - x[j]
        J.multiply(d, rhs + n)
        for i in range(m):
            present[n + i] = self.side[n + i] != INACTIVE
            held[i] = given[i] if present[n + i] else 0
            rhs[n + i] = self.target(n + i) - c[i] - rhs[n + i] if present[n + i] else 0
        J.multiply_transposed(held, rhs)
        H.multiply_transposed(d, d + n)
        for j in range(n):
            rhs[j] = rhs[j] - g[j] - d[n + j]
        return system

    def take_logs(self, end, x, step):
        """Make the `end` of a step from x that of the same step in log t, towards each steep side."""
        cdef const double* origin = reals(x, self.n)
        cdef const double* d = reals(step, self.size)
        cdef double* point = doubles(end, self.n)
        cdef double t, change
        cdef int j, s
        for s in range(self.sides.count):
            j = self.sides.owner[s]
            if self.is_steep[s] and self.side[j] == INACTIVE:
                t = self.sides.signs[s] * (origin[j] - self.sides.bounds[s])
                change = self.sides.signs[s] * d[j] / t
                point[j] = self.sides.bounds[s] + self.sides.signs[s] * t * (exp(change) if change < 0 else 1 + change)

    def drift(self, x):
        """The right side that takes x back onto the active linear rows, or None if it is on them."""
        cdef Polyhedron region = self.region
        cdef double* rhs
        cdef double weight
        cdef bint drifts = False
        cdef int k
        out = zero_vector(self.size, &rhs)
        region.evaluate(reals(x, self.n))
        for k in range(self.n, self.size):
            if self.side[k] != INACTIVE and not self.is_curved[k - self.n]:
                weight = self.row_weight[k - self.n]
                rhs[k] = self.target(k) - weight * region.values[k]
                drifts |= not fabs(rhs[k]) <= DRIFT * weight * max(region.terms[k], min(region.one[k], 1.0))
        return out if drifts else None

    def change(self, point, Sparse H, new_x, new_y):
        """Add the constraints that the step violates, and drop those with wrongly signed multipliers.

        Return whether there were any.
        """
        cdef int n = self.n, m = self.size - n, k, p, s
        cdef Sides sides = self.sides
        cdef Sparse J = point.J
        cdef const double* x = reals(point.x, n)
        cdef const double* c = reals(point.c, m)
        cdef const double* g = reals(point.g, n)
        cdef const double* end = reals(new_x, n)
        cdef const double* y = reals(new_y, m)
        cdef double* d
        cdef signed char* wanted
        work, face = new_vector(2 * self.size + 2 * n, &d), new_bytes(self.size, &wanted)
        cdef double* dual = d + n
        cdef double* value = dual + n
        cdef double* size = value + self.size
        cdef double steepest = 0, terms, of_rows
        for k in range(n):
            d[k], steepest = end[k] - x[k], max(steepest, fabs(g[k]))
            value[k], size[k] = end[k], fabs(d[k])
        H.multiply_transposed(d, dual)
        J.multiply(d, value + n)
        J.multiply_absolute(end, size + n)
        for k in range(self.size):
            if k >= n:
                value[k] += c[k - n]
            if self.side[k] == INACTIVE:
                wanted[k] = (value[k] - sides.high[k] > FEASIBLE * size[k]) - (sides.low[k] - value[k] > FEASIBLE * size[k])
            elif not sides.can_move[k]:
                wanted[k] = self.side[k]
            elif k >= n:
                wanted[k] = INACTIVE if self.side[k] * y[k - n] > NEAR_SIDE * steepest / 100 else self.side[k]
            else:
                terms, of_rows = fabs(g[k]), 0
                for p in range(J.start[k], J.start[k + 1]):
                    terms, of_rows = terms + fabs(J.value[p] * y[J.index[p]]), of_rows + J.value[p] * y[J.index[p]]
                wanted[k] = INACTIVE if self.side[k] * (g[k] + dual[k] - of_rows) > NEAR_SIDE * terms else self.side[k]
        for s in range(sides.count):
            k = sides.owner[s]
            if self.is_steep[s] and self.side[k] == INACTIVE and sides.signs[s] * (value[k] - sides.bounds[s]) < UNDERFLOW:
                wanted[k] = (value[k] >= sides.high[k]) - (value[k] <= sides.low[k] + UNDERFLOW)
        cdef bint changed = False
        for k in range(self.size):
            changed, self.side[k] = changed or wanted[k] != self.side[k], wanted[k]
        return changed

    def errors(self, point, y, double unit_of_f):
        """The relative primal and dual residuals on the face, and the larger of the absolute ones."""
        cdef int n = self.n, m = self.size - n, k
        cdef Sparse J = point.J
        cdef const double* c = reals(point.c, m)
        cdef const double* g = reals(point.g, n)
        cdef const double* one = self.region.one
        cdef double* work
        cdef double off, primal = 0, dual = 0, largest = 0, steepest = unit_of_f
        kept = new_vector(self.size, &work)
        J.multiply_transposed(reals(y, m), work)
        J.multiply_absolute(reals(point.x, n), work + n)
        for k in range(n):
            off = fabs(g[k] - work[k]) if self.side[k] == INACTIVE else 0
            dual, largest, steepest = max(dual, off * one[k]), max(largest, off), max(steepest, fabs(g[k]) * one[k])
        for k in range(n, self.size):
            off = max(self.sides.low[k] - c[k - n], c[k - n] - self.sides.high[k])
            off = max(off, 0.0) if self.side[k] == INACTIVE else fabs(off)
            primal, largest = max(primal, off / max(work[k], self.row_weight[k - n] * min(one[k], 1.0))), max(largest, off)
        return primal, dual / steepest, largest

    def signed(self, y):
        """y, with 0 for each inequality's multiplier that has the wrong sign."""
        cdef int i, m = self.size - self.n
        out = copy_of(reals(y, m), m)
        cdef double* dual = doubles(out, m)
        for i in range(m):
            if self.side[self.n + i] * dual[i] > 0 and self.sides.can_move[self.n + i]:
                dual[i] = 0
        return out
