"""The dual active set method of Goldfarb and Idnani (1983), for a convex QP.

x always minimizes f on the face, with multipliers λ of the right signs, and the most violated constraint is
enforced until none is left. Each round begins with a Newton step on the true residuals, which removes the
rounding of the last, or follows a change of the data. Where H is singular that is a proximal step.

Constraint k is the bound of variable k if k < n, and row k − n otherwise. Hx + c = Nλ, so λ is positive at a
lower side. Lengths are those of the metric's W.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from solver.buffers cimport new_vector, reals
from solver.checks.norms cimport worst_entry
from solver.qp.dense.factors cimport Factors
from solver.qp.dense.loops cimport sparse_products
from solver.qp.dense.metric cimport DEFINITE, NOT_CONVEX, factor_metric
from solver.linalg.sparse cimport Sparse
from solver.model.polyhedron cimport INACTIVE, LOWER, UPPER
from solver.clock cimport Clock

from solver.arrays import INFINITE

cdef double HALF_DIGITS, NEAR_SIDE, ROUNDING, SOLVE_ROUNDING
from solver.constants import HALF_DIGITS, NEAR_SIDE, ROUNDING, SOLVE_ROUNDING

cdef enum:
    NONE = -1
    IMPLIED = 2  # in place of a side: the active constraints keep this one, to rounding
    MOST_ROUNDS = 40

cdef double ONE = 1

Point = tuple  # x, the row duals and the bound duals


class GaveUp(Exception):
    """The message says why."""


cdef class GoldfarbIdnani:
    """It keeps its factors and its face, for another solve with the same H and A."""

    cdef readonly bint is_definite
    cdef readonly long steps  # of the last solve, each of which adds or drops a constraint
    cdef int n, size
    cdef double sense
    cdef Sparse H, rows       # Aᵀ
    cdef Factors factors
    cdef bint is_fresh
    cdef double* weight
    cdef double* reciprocal   # of the length of each constraint's normal, or 0
    cdef double* c
    cdef double* lower
    cdef double* upper
    cdef double* x            # followed by Ax, as last evaluated
    cdef signed char* side
    cdef int* active          # the constraints in N
    cdef double* multiplier   # and their λ
    cdef double* rate
    cdef double* residual
    cdef double length, longest, steepness  # of x, of the longest x so far, and of the gradient's terms
    cdef bint is_step
    cdef long most_steps
    cdef Clock clock
    cdef object trace

    def __init__(self, problem, bint is_step=False):
        """With `is_step`, the sides carry the rounding of another point, so the rows cannot hold to their own."""
        self.is_step = is_step
        cdef Sparse A = problem.matrix
        cdef int i, j, p, n = A.columns, size = n + A.rows
        self.n, self.size, self.sense = n, size, -1 if problem.maximize else 1
        self.H, self.rows, self.factors, self.is_fresh = problem.objective.H, A.transpose(), Factors(n), True
        self.allocate()
        curvature = factor_metric(self.factors, problem, self.H, self.sense, self.weight)
        if curvature == NOT_CONVEX:
            raise GaveUp("f is not convex")
        self.is_definite = curvature == DEFINITE
        cdef double inverse
        for j in range(n):
            self.reciprocal[j], inverse = sqrt(self.weight[j]), 1 / self.weight[j]
            for p in range(A.start[j], A.start[j + 1]):
                self.reciprocal[n + A.index[p]] += A.value[p] * A.value[p] * inverse
        for i in range(n, size):
            self.reciprocal[i] = 1 / sqrt(self.reciprocal[i]) if self.reciprocal[i] > 0 else 0

    cdef int allocate(self) except -1:
        cdef int n = self.n, size = self.size
        self.weight = self.factors.memory.doubles(5 * n + 4 * size)
        self.c, self.multiplier = self.weight + n, self.weight + 2 * n
        self.rate, self.residual, self.x = self.weight + 3 * n, self.weight + 4 * n, self.weight + 5 * n
        self.lower, self.upper, self.reciprocal = self.x + size, self.x + 2 * size, self.x + 3 * size
        self.side, self.active = self.factors.memory.flags(size), self.factors.memory.ints(n)
        return 0

    def solve(self, problem, start, long most_steps, Clock clock not None, trace):
        """x, the row duals and the bound duals. `trace` gets them after each step, with its share of a full
        one and the numbers of constraints that it added and dropped. Only the first solve needs a `start`.
        """
        self.steps, self.most_steps, self.clock, self.trace = 0, most_steps, clock, trace
        self.read(problem)
        self.first_face(start if self.is_fresh else None)
        self.is_fresh, self.longest = False, 0
        cdef int k, _
        cdef long before
        cdef double moved
        for _ in range(MOST_ROUNDS):
            before, moved = self.steps, self.newton_step()
            while (k := self.most_wrongly_signed()) != NONE:
                self.release(k)
            while (k := self.most_violated()) != NONE:
                self.enforce(k)
            if self.steps == before and self.has_settled(moved):
                if worst_entry(self.x, self.n).size >= <double> INFINITE:
                    raise GaveUp("x is beyond 1e20")
                self.snap()
                if self.is_step or self.rows_hold():
                    return self.point()
        raise GaveUp("it does not settle")

    cdef bint has_settled(self, double moved) noexcept:
        """A proximal step leaves only ρ times its length in the residual, and carries 1 / ρ of its rounding."""
        return moved <= HALF_DIGITS * self.length + (SOLVE_ROUNDING if self.is_definite else HALF_DIGITS) * self.steepness

    cdef int read(self, problem) except -1:
        cdef int k, n = self.n, m = self.size - n
        cdef const double* c = reals(problem.objective.c, n)
        for k in range(n):
            self.c[k] = self.sense * c[k]
        memcpy(self.lower, reals(problem.lo, n), n * sizeof(double))
        memcpy(self.upper, reals(problem.hi, n), n * sizeof(double))
        memcpy(self.lower + n, reals(problem.bl, m), m * sizeof(double))
        memcpy(self.upper + n, reals(problem.bu, m), m * sizeof(double))
        for k in range(self.size):
            if not (self.lower[k] <= self.upper[k] and self.lower[k] < INFINITY and self.upper[k] > -INFINITY):
                raise GaveUp("two bounds cross")
            if self.reciprocal[k] == 0 and not self.lower[k] <= 0 <= self.upper[k]:
                raise GaveUp("an empty row cannot hold")
        return 0

    cdef int first_face(self, start) except -1:
        """What is left of the last face, the equations, and the constraints that the start has active."""
        cdef int i, k, n = self.n
        for i in range(self.factors.active - 1, -1, -1):
            if not isfinite(self.target(self.active[i])):
                self.deactivate(i)
        for k in range(self.size):
            if self.lower[k] == self.upper[k]:
                self.assume(k, LOWER)
        if start is None:
            return 0
        memcpy(self.x, reals(start.x, n), n * sizeof(double))
        self.evaluate()
        cdef const double* y = NULL if start.row_duals is None else reals(start.row_duals, self.size - n)
        cdef const double* z = NULL if start.bound_duals is None else reals(start.bound_duals, n)
        cdef double dual, near
        for k in range(self.size):
            if (z if k < n else y) != NULL:
                dual = self.sense * (z[k] if k < n else y[k - n])
                if dual != 0:
                    self.assume(k, LOWER if dual > 0 else UPPER)
            else:
                near = NEAR_SIDE * self.terms(k)
                if fabs(self.x[k] - self.lower[k]) <= near:
                    self.assume(k, LOWER)
                elif fabs(self.x[k] - self.upper[k]) <= near:
                    self.assume(k, UPPER)
        if self.is_definite:  # x follows from the face, and a wild one would only cost digits
            memset(self.x, 0, n * sizeof(double))
        return 0

    cdef int assume(self, int k, int side) except -1:
        """Make the constraint active if it can be. The next Newton step takes x there."""
        if self.side[k] in (INACTIVE, IMPLIED) and isfinite(self.lower[k] if side == LOWER else self.upper[k]):
            self.clock.tick()
            self.project(k)
            if not self.factors.is_dependent():
                self.activate(k, side, 0, 0)
        return 0

    cdef double newton_step(self) except -1:
        """Go to the minimizer on the face, and return the length of the step."""
        cdef int i, j, k, p, n = self.n, q = self.factors.active
        cdef double* r = self.residual
        cdef double moved = 0, steepness = 0
        self.clock.tick()
        sparse_products(r, self.H, self.x)
        for j in range(n):
            steepness += (r[j] * r[j] + self.c[j] * self.c[j]) / self.weight[j]
            r[j] = self.sense * r[j] + self.c[j]
        for i in range(q):
            k = self.active[i]
            self.rate[i] = self.target(k)
            if k < n:
                r[k] -= self.multiplier[i]
                self.rate[i] -= self.x[k]
            else:
                for p in range(self.rows.start[k - n], self.rows.start[k - n + 1]):
                    r[self.rows.index[p]] -= self.multiplier[i] * self.rows.value[p]
                    self.rate[i] -= self.rows.value[p] * self.x[self.rows.index[p]]
        self.factors.solve(r, self.rate)
        for j in range(n):
            self.x[j] += r[j]
            moved += self.weight[j] * r[j] * r[j]
        for i in range(q):
            self.multiplier[i] += self.rate[i]
        if not isfinite(moved + steepness):
            raise GaveUp("its numbers overflow")
        self.steepness = sqrt(steepness)
        self.forget_implied()
        if self.is_at_origin():
            memset(self.x, 0, n * sizeof(double))
        return sqrt(moved)

    cdef bint is_at_origin(self) noexcept:
        """Whether x is just the rounding of the gradient, on a face through 0, where no row has other terms."""
        cdef int i
        for i in range(self.factors.active):
            if self.target(self.active[i]) != 0:
                return False
        self.measure()
        return self.length <= SOLVE_ROUNDING * self.steepness

    cdef int most_wrongly_signed(self) noexcept:
        """Its place among the active."""
        cdef int i, k, worst = NONE
        cdef double pull, most = SOLVE_ROUNDING * self.steepness
        for i in range(self.factors.active):
            k = self.active[i]
            pull = self.side[k] * self.multiplier[i] / self.reciprocal[k]
            if pull > most and self.lower[k] < self.upper[k]:
                worst, most = i, pull
        return worst

    cdef int release(self, int place) except -1:
        """Drop an active constraint, and take its multiplier to 0."""
        cdef int k = self.active[place]
        cdef double step = -self.multiplier[place]
        self.deactivate(place)
        self.project(k)
        self.factors.dual_direction(self.rate)
        self.factors.move(self.x, step)
        self.shift_multipliers(step)
        return self.count_step(1, 0, 1)

    cdef int most_violated(self) noexcept:
        cdef int k, worst = NONE
        self.evaluate()
        cdef double distance, most = self.noise()
        for k in range(self.size):
            distance = max(self.lower[k] - self.x[k], self.x[k] - self.upper[k]) * self.reciprocal[k]
            if distance > most and self.side[k] == INACTIVE:
                worst, most = k, distance
        return worst

    cdef int enforce(self, int k) except -1:
        """Raise the constraint's multiplier until it holds, and drop those whose own reach 0 on the way."""
        cdef int blocking, side = LOWER if self.x[k] < self.lower[k] else UPPER
        cdef double excess = self.lower[k] - self.x[k] if side == LOWER else self.x[k] - self.upper[k]
        cdef double partial, full, multiplier = 0
        while True:
            self.project(k)
            self.factors.dual_direction(self.rate)
            full = INFINITY if self.factors.is_dependent() else excess / self.factors.outside
            if full == INFINITY and multiplier == 0 and self.is_implied(k, side):
                self.side[k] = IMPLIED
                return 0
            blocking = self.ratio_test(k, side, &partial)
            if full <= partial:
                break
            if full < INFINITY:
                self.factors.move(self.x, -side * partial)
                excess -= partial * self.factors.outside
            self.shift_multipliers(-side * partial)
            self.deactivate(blocking)
            multiplier += partial
            self.count_step(partial / full, 0, 1)
        if not full < INFINITY:
            raise GaveUp("the constraints seem to conflict")
        self.shift_multipliers(-side * full)
        self.activate(k, side, -side * full, -side * (multiplier + full))
        return self.count_step(1, 1, 0)

    cdef bint is_implied(self, int k, int side) noexcept:
        """The normal is N · rate, so the active sides tell its value without the rounding of x."""
        cdef double value = 0, terms = 0, term, bound = self.lower[k] if side == LOWER else self.upper[k]
        cdef int i
        for i in range(self.factors.active):
            term = self.rate[i] * self.target(self.active[i])
            value, terms = value + term, terms + fabs(term)
        return side * (value - bound) <= SOLVE_ROUNDING * (terms + self.length / self.reciprocal[k])

    cdef int ratio_test(self, int k, int side, double* step) noexcept:
        """The place of the multiplier that first reaches 0 as that of k rises, and how far that is."""
        cdef int i, other, first = NONE
        cdef double fall, room
        step[0] = INFINITY
        for i in range(self.factors.active):
            other = self.active[i]
            fall = side * self.side[other] * self.rate[i]
            if fall * self.reciprocal[k] > SOLVE_ROUNDING * self.reciprocal[other] and self.lower[other] < self.upper[other]:
                room = max(-self.side[other] * self.multiplier[i], 0.0)
                if room < step[0] * fall:
                    first, step[0] = i, room / fall
        return first

    cdef void shift_multipliers(self, double step) noexcept:
        cdef int i
        for i in range(self.factors.active):
            self.multiplier[i] -= step * self.rate[i]

    cdef void activate(self, int k, int side, double step, double multiplier) noexcept:
        cdef int q = self.factors.active
        self.active[q], self.multiplier[q], self.side[k] = k, multiplier, side
        self.factors.add(self.x, step)

    cdef void deactivate(self, int place) noexcept:
        cdef int i
        self.side[self.active[place]] = INACTIVE
        self.factors.drop(place)
        for i in range(place, self.factors.active):
            self.active[i], self.multiplier[i] = self.active[i + 1], self.multiplier[i + 1]
        self.forget_implied()

    cdef void forget_implied(self) noexcept:
        cdef signed char* side = self.side
        cdef int k, size = self.size
        for k in range(size):
            side[k] = INACTIVE if side[k] == IMPLIED else side[k]

    cdef int count_step(self, double share, int added, int dropped) except -1:
        self.steps += 1
        if self.steps > self.most_steps:
            raise GaveUp("it takes too many steps")
        if self.trace is not None:
            self.trace(self.point(), share, added, dropped)
        return self.clock.tick()

    cdef void project(self, int k) noexcept:
        if k < self.n:
            self.factors.project(&k, &ONE, 1)
            return
        cdef int first = self.rows.start[k - self.n], count = self.rows.start[k - self.n + 1] - first
        self.factors.project(self.rows.index + first, self.rows.value + first, count)

    cdef void evaluate(self) noexcept:
        sparse_products(self.x + self.n, self.rows, self.x)
        self.measure()

    cdef void measure(self) noexcept:
        cdef double squares = 0
        cdef int j
        for j in range(self.n):
            squares += self.weight[j] * self.x[j] * self.x[j]
        self.length = sqrt(squares)
        self.longest = max(self.longest, self.length)

    cdef inline double noise(self) noexcept:
        """The distance that is rounding. A solution at 0 has only that of the points before it."""
        return ROUNDING * (self.length + DBL_EPSILON * self.longest)

    cdef inline double target(self, int k) noexcept:
        return self.lower[k] if self.side[k] == LOWER else self.upper[k]

    cdef double terms(self, int k) noexcept:
        cdef double total = 0
        cdef int p
        if k < self.n:
            return fabs(self.x[k])
        for p in range(self.rows.start[k - self.n], self.rows.start[k - self.n + 1]):
            total += fabs(self.rows.value[p] * self.x[self.rows.index[p]])
        return total

    cdef void snap(self) noexcept:
        """Put each variable exactly on a bound, or on a row of its own, that it has or misses by rounding."""
        cdef int j, k, n = self.n
        cdef double entry, noise = self.noise()
        for k in range(self.size - 1, -1, -1):
            j, entry = k, 1
            if k >= n:
                if self.rows.start[k - n + 1] - self.rows.start[k - n] != 1:
                    continue
                j, entry = self.rows.index[self.rows.start[k - n]], self.rows.value[self.rows.start[k - n]]
            if self.side[k] in (LOWER, UPPER):
                self.x[j] = self.target(k) / entry
            elif (entry * self.x[j] - self.lower[k]) * self.reciprocal[k] <= noise:
                self.x[j] = self.lower[k] / entry
            elif (self.upper[k] - entry * self.x[j]) * self.reciprocal[k] <= noise:
                self.x[j] = self.upper[k] / entry

    cdef bint rows_hold(self) noexcept:
        """To the rounding of their terms. Those of a row whose side is 0 may be all rounding themselves."""
        cdef int k
        cdef double excess, side
        self.evaluate()
        for k in range(self.n, self.size):
            side = self.lower[k] if self.x[k] < self.lower[k] else self.upper[k]
            excess = max(self.lower[k] - self.x[k], self.x[k] - self.upper[k])
            if excess > SOLVE_ROUNDING * fabs(side) and excess > SOLVE_ROUNDING * self.terms(k):
                if side != 0 or excess * self.reciprocal[k] > self.noise():
                    return False
        return True

    cdef tuple point(self):
        cdef int i, k, n = self.n, m = self.size - n
        cdef double* x
        cdef double* y
        cdef double* z
        point = new_vector(n, &x), new_vector(m, &y), new_vector(n, &z)
        for k in range(n):
            x[k], z[k] = self.x[k] + 0.0, 0
        memset(y, 0, m * sizeof(double))
        for i in range(self.factors.active):
            k = self.active[i]
            if fabs(self.multiplier[i]) <= DBL_EPSILON * self.steepness * self.reciprocal[k]:
                continue  # the rounding of a 0, at a degenerate vertex
            if self.side[k] * self.multiplier[i] < 0 or self.lower[k] == self.upper[k]:
                (z + k if k < n else y + k - n)[0] = self.sense * self.multiplier[i] + 0.0
        return point
