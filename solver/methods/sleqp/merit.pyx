"""The piecewise quadratic model of Φ = f + νv about an iterate, and the searches on it."""

import numpy as np

from libc.math cimport fabs, sqrt

from solver.linalg.sparse cimport Sparse, doubles, flags

cdef double FEASIBLE, GOLDEN, SUM_ROUNDING
cdef int MOST_TRIALS
from solver.constants import FEASIBLE, GOLDEN, MOST_TRIALS, SUM_ROUNDING

cdef double CAUCHY_SHARE = 0.1  # of the linear model's decrease, which the Cauchy step must keep
cdef double SHRINK = 0.5  # of the Cauchy step, in each backtrack
cdef int SECTIONS = 30  # steps of the golden section search
cdef double CANCELLATION = 100  # how much larger than f its terms are taken to be


cdef class Direction:
    """A step d with what the model needs of it: (d, Jd) and Hd."""

    cdef readonly object d, changes
    cdef readonly double decrease, length
    cdef object images
    cdef double* change
    cdef double* image

    def __init__(self, changes, images):
        self.changes, self.images, self.d = changes, images, changes[:len(images)]
        self.change, self.image = doubles(changes, len(changes)), doubles(images, len(images))


cdef class MeritModel:
    """q(d) = f + gᵀd + ½ dᵀHd + ν v(c + Jd), where H is the Hessian of the Lagrangian or stands in for it."""

    cdef readonly object functions, point, product
    cdef readonly double penalty
    cdef readonly double noise  # what rounding leaves uncertain in Φ
    cdef readonly Direction origin
    cdef int n, size
    cdef const signed char* hard
    cdef const double* g
    cdef const double* below
    cdef const double* above
    cdef const double* weight
    cdef const double* terms
    cdef const double* lengths

    def __init__(self, functions, point, double penalty, product):
        self.functions, self.point, self.penalty, self.product = functions, point, penalty, product
        cdef int n = functions.n, m = functions.m, k
        self.n, self.size = n, n + m
        self.hard, self.weight = flags(functions.hard, n + m), doubles(functions.weights, n + m)
        self.below, self.above = doubles(point.below, n + m), doubles(point.above, n + m)
        self.g, self.terms, self.lengths = doubles(point.g, n), doubles(point.terms,
                                                                        m), doubles(point.lengths, m)
        self.origin = Direction(np.zeros(n + m), np.zeros(n))
        cdef const double* x = doubles(point.x, n)
        cdef const double* gradient = doubles(point.gradient, n)
        cdef double total = CANCELLATION * fabs(point.f)
        for k in range(n):
            total += fabs(gradient[k] * x[k])
        for k in range(m):
            total += penalty * self.weight[n + k] * self.terms[k]
        self.noise = SUM_ROUNDING * total

    def direction(self, d):
        step = Direction(np.concatenate((d, (<Sparse> self.point.J).dot(d))), self.product(d))
        return self.measured(step)

    def cauchy_step(self, d, double radius):
        """Backtrack along the LP step from the radius. Return the step, and its share of the LP step."""
        cdef Direction whole = self.direction(d)
        cdef double share = radius / max(whole.length, radius), bend = inner(whole.change, whole.image,
                                                                             self.n) / 2
        for _ in range(MOST_TRIALS):
            if share * share * bend <= (1 - CAUCHY_SHARE) * self.linear_decrease(self.origin, whole, share):
                return self.between(self.origin, whole, share), share
            share *= SHRINK
        return self.origin, 0.0

    def search_between(self, Direction start, Direction end):
        """`end` if it keeps the hard constraints and beats `start`; else the best point on the way to it."""
        cdef double reach = self.reach(start, end)
        cdef Direction step = end if reach == 1 else self.between(start, end, reach)
        if step.decrease < start.decrease - self.noise:
            step = self.between(start, end, self.best_share(start, end, reach))
        return step if reach > 0 and step.decrease >= start.decrease - self.noise * (step is end) else start

    def sides_passed(self, Direction step):
        """The side that each linearized constraint is beyond after the step, or 0."""
        passed = np.empty(self.size, np.int8)
        cdef signed char* sides = flags(passed, self.size)
        cdef int k
        for k in range(self.size):
            sides[k] = self.side_passed(step, k)
        return passed

    cdef inline int side_passed(self, Direction step, int k) noexcept:
        cdef double change = step.change[k], slack
        if k < self.n:
            slack = FEASIBLE * fabs(change)
        else:
            slack = FEASIBLE * (self.terms[k - self.n] + self.lengths[k - self.n] * step.length)
        return (change > self.above[k] + slack) - (change < self.below[k] - slack)

    cdef double reach(self, Direction start, Direction end) noexcept:
        """The share of the way at which the first hard constraint blocks."""
        cdef double share = 1, motion
        cdef int k, side
        for k in range(self.size):
            side, motion = self.side_passed(end, k) * self.hard[k], end.change[k] - start.change[k]
            if side * motion > 0:
                share = min(share,
                            ((self.above[k] if side > 0 else self.below[k]) - start.change[k]) / motion)
        return max(share, 0.0)

    cdef double best_share(self, Direction start, Direction end, double high) noexcept:
        """The share in [0, high] that minimizes q, by golden sections, since q is only piecewise smooth."""
        cdef double aa = inner(start.change, start.image, self.n), ab = inner(start.change, end.image, self.n)
        cdef double bend = (aa - 2 * ab + inner(end.change, end.image, self.n)) / 2, slope = ab - aa
        cdef double low = 0, best = 0, most = self.linear_decrease(start, end, 0), share, decrease
        for _ in range(SECTIONS):
            share = best + GOLDEN * (high - best if high - best > best - low else low - best)
            decrease = self.linear_decrease(start, end, share) - share * (slope + share * bend)
            if decrease > most:
                share, best, most = best, share, decrease
            if share < best:
                low = share
            else:
                high = share
        return best

    cdef double linear_decrease(self, Direction start, Direction end, double share) noexcept:
        cdef double slope = 0, gain = 0, change
        cdef int k
        for k in range(self.n):
            slope += self.g[k] * (start.change[k] + share * (end.change[k] - start.change[k]))
        for k in range(self.n, self.size):
            if not self.hard[k]:
                change = start.change[k] + share * (end.change[k] - start.change[k])
                gain += self.weight[k] * (max(self.below[k], -self.above[k], 0.0)
                                          - max(self.below[k] - change, change - self.above[k], 0.0))
        return self.penalty * gain - slope

    cdef Direction between(self, Direction start, Direction end, double share):
        cdef Direction step = Direction(np.empty(self.size), np.empty(self.n))
        cdef int k
        for k in range(self.size):
            step.change[k] = start.change[k] + share * (end.change[k] - start.change[k])
        for k in range(self.n):
            step.image[k] = start.image[k] + share * (end.image[k] - start.image[k])
        return self.measured(step)

    cdef Direction measured(self, Direction step):
        step.length = sqrt(inner(step.change, step.change, self.n))
        step.decrease = self.linear_decrease(step, step, 0) - inner(step.change, step.image, self.n) / 2
        return step


cdef inline double inner(const double* u, const double* v, int n) noexcept:
    cdef double total = 0
    cdef int k
    for k in range(n):
        total += u[k] * v[k]
    return total
