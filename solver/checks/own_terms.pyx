"""The half of the optimality check that has no floor of 1: each residual against its own terms.

It is a componentwise backward error (Oettli and Prager, 1964), and so the same in any units. An entry whose
terms all vanish is set against a small share of the terms of the others (Arioli, Demmel and Duff, 1989).
"""

from typing import NamedTuple

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, nextafter, sqrt

from solver.buffers cimport new_vector, reals, record
from solver.checks.residuals cimport Worst, worst_ratio
from solver.linalg.sparse cimport Sparse

from solver.arrays import Vector
from solver.checks.optimality import LAST_DIGITS, Residuals, gradient_terms
from solver.checks.residuals import typical
from solver.model.objective import QuadraticForm
from solver.model.sizes import Sizes

# A variable that vanishes keeps this share of its start as its size, since a solution at 0 has no other.
START_SHARE = 1e-3
# The shares of the others' terms that stand in for an entry's own, and of all terms for an f of 0.
cdef double PRIMAL_SHARE = 1e-6, LINEAR_SHARE = 1e-4, DUAL_SHARE = 1e-2, GAP_SHARE = 1e-4
# Unless the residual itself bounds what is left to gain, a method's estimate of that has to be within this
# share of the tolerance.
SETTLED = 1e-2
# With a residual beyond the tolerance over this, a still f shows only that the steps are jammed.
cdef double JAMMED = 1e-3
# A value that accounts for less than this share of its entry's residual is as good as 0, and shows no size.
cdef double SPECK = 1e-2


class OwnTerms(NamedTuple):
    residuals: Residuals
    worst: int  # the place of the larger of the primal and dual ones
    open_gain: float  # to first order, what moving each variable by its own size could gain
    noise: float  # the rounding of f's terms
    against: Vector  # what each entry of the dual residual was set against


def is_optimal(check, own, double tol, double decrement=INFINITY, double fall=INFINITY):
    """The award: all residuals are within the tolerance, and little is left to gain.

    A method may know what a Newton step would gain of f, or how far f has lately fallen.
    """
    cdef double allowed = tol * fabs(check.objective), open_gain = own.open_gain, noise = own.noise, share = SETTLED
    # In a narrow valley f seems to settle long before its end, but the residual stays large.
    cdef double settled = share * allowed if share * open_gain <= allowed else 0
    if JAMMED * open_gain > allowed > noise:
        fall = INFINITY
    cdef double left = min(open_gain - allowed, decrement - share * allowed, fall - settled)
    return check.residuals.within(tol) and own.residuals.within(tol) and left <= noise


def against_own_terms(problem, check, double tol):
    """The dearer terms are added only while a residual exceeds `tol`, so one within it is an upper bound."""
    return Terms(problem, check).measure(tol)


cdef class Terms:
    """The sizes of a point's variables, and of the terms of its optimality conditions."""

    cdef object problem, check, balance, memory
    cdef Sparse J
    cdef Py_ssize_t n, m
    cdef double f            # its size
    cdef const double* x
    cdef const double* r     # the dual residual
    cdef const double* lo
    cdef const double* hi
    cdef double* least       # the size that a variable keeps of its start
    cdef double* reach       # and the one that it has now
    cdef double* pulls       # |g| + |Jᵀ||y|
    cdef double* terms       # and with them |H| · reach, once that is needed
    cdef double* excess      # over each bound, and then over each row's side
    cdef double* sizes       # that the excesses are set against

    def __init__(self, problem, check):
        self.problem, self.check, self.balance = problem, check, check.balance
        x, y, gradient, self.J, imbalance, _ = self.balance
        cdef Py_ssize_t j, p, n = self.J.columns, m = self.J.rows
        self.n, self.m, self.f = n, m, fabs(check.objective)
        self.x, self.r = reals(x, n), reals(imbalance, n)
        self.lo, self.hi = reals(problem.lo, n), reals(problem.hi, n)
        self.memory = new_vector(6 * n + 2 * m, &self.reach)
        self.least, self.pulls, self.terms = self.reach + n, self.reach + 2 * n, self.reach + 3 * n
        self.excess, self.sizes = self.reach + 4 * n, self.reach + 5 * n + m
        cdef const double* start = reals(problem.x0, n)
        cdef const double* g = reals(gradient, n)
        cdef const double* duals = reals(y, m)
        cdef double of_rows, share = START_SHARE
        for j in range(n):
            self.least[j] = share * fabs(min(max(start[j], self.lo[j]), self.hi[j]))
            self.reach[j], of_rows = max(fabs(self.x[j]), self.least[j]), 0
            for p in range(self.J.start[j], self.J.start[j + 1]):
                of_rows += fabs(self.J.value[p] * duals[self.J.index[p]])
            self.terms[j] = self.pulls[j] = fabs(g[j]) + of_rows

    cdef measure(self, double tol):
        cdef Py_ssize_t j, n = self.n
        cdef double gap = self.balance.gap, open_gain = 0, last_digits = LAST_DIGITS
        cdef double* against
        if worst_ratio(self.r, self.terms, n).size > tol or self.over_reach(self.r) + gap > tol * self.f:
            self.add_bending()
        yardsticks = new_vector(n, &against)
        for j in range(n):
            against[j] = self.terms[j]
        if worst_ratio(self.r, against, n).size > tol:
            self.add_others(against, tol)
        cdef Worst dual = worst_ratio(self.r, against, n), primal = self.violation(tol)
        cdef double whole = self.over_reach(self.terms)
        if gap != 0:
            gap /= self.f + GAP_SHARE * whole or nextafter(0, 1)
        for j in range(n):
            open_gain += max(self.r[j] - last_digits * self.terms[j], 0.0) * fabs(self.x[j])
        residuals = record(Residuals, (primal.size, dual.size, gap))
        worst = primal.place if primal.size > dual.size else dual.place
        return record(OwnTerms, (residuals, worst, open_gain, DBL_EPSILON * whole, yardsticks))

    cdef double over_reach(self, const double* slopes) noexcept:
        cdef double total = 0
        cdef Py_ssize_t j
        for j in range(self.n):
            total += slopes[j] * self.reach[j]
        return total

    cdef int add_bending(self) except -1:
        bending = gradient_terms(self.problem, self.balance, self.memory[:self.n])
        cdef const double* bends = reals(bending, self.n)
        cdef Py_ssize_t j
        for j in range(self.n):
            self.terms[j] = self.pulls[j] + bends[j]
        return 0

    cdef int add_others(self, double* against, double tol) except -1:
        """Give each entry of the dual residual a share of the others' terms."""
        cdef Py_ssize_t j, n = self.n
        cdef const double* g = reals(self.balance.gradient, n)
        cdef double* bend
        cdef double* span
        cdef double* gain
        bends, spans, gains = new_vector(n, &bend), new_vector(n, &span), new_vector(n, &gain)
        for j in range(n):
            bend[j] = (self.terms[j] - self.pulls[j]) / self.reach[j]
        cdef Sparse rows = self.telling_rows()
        own = self.own_sizes(rows, self.memory[:n], self.known_bend(bends))
        cdef const double* size = reals(own, n)
        for j in range(n):
            span[j] = max(self.reach[j], size[j])
            gain[j] = g[j] * span[j]
        cdef double others = max((self.f + self.over_reach(self.terms)) / n, <double> typical(gains))
        self.share_out(others, span, against, tol)
        if worst_ratio(self.r, against, n).size <= tol and self.widen_specks(rows, others, span, tol):
            self.share_out(others, span, against, tol)
        return 0

    cdef int share_out(self, double others, const double* span, double* against, double tol) except -1:
        cdef Py_ssize_t j, n = self.n
        cdef bint all_rounding = False  # is x, and it has no start
        for j in range(n):
            against[j] = self.terms[j] + DUAL_SHARE * others / span[j]
            all_rounding |= self.r[j] > tol * against[j] and self.reach[j] < DBL_EPSILON * span[j]
        if all_rounding:
            self.reach_rounding(span, others)
            for j in range(n):
                against[j] = self.terms[j] + DUAL_SHARE * others / span[j]
        return 0

    cdef int reach_rounding(self, const double* span, double others) except -1:
        """Let each variable reach the rounding of its span, but not so far that it outweighs the others."""
        cdef Py_ssize_t j
        cdef double weight, own
        cdef bint too_far = False
        for j in range(self.n):
            self.reach[j] = max(self.reach[j], DBL_EPSILON * span[j])
        self.add_bending()
        for j in range(self.n):
            weight, own = self.terms[j] * self.reach[j], max(fabs(self.x[j]), self.least[j])
            if self.reach[j] > own and weight > others > 0:  # a slope that is tiny by chance gave the span
                self.reach[j], too_far = max(self.reach[j] * sqrt(others / weight), own), True
        return self.add_bending() if too_far else 0

    cdef bint widen_specks(self, Sparse rows, double others, double* span, double tol) except -1:
        """A tiny value must not excuse a slope that it has no part in: size such a variable as if it were 0."""
        cdef Py_ssize_t j, n = self.n
        cdef double* excused
        cdef double* point
        probe, points = new_vector(n, &excused), new_vector(n, &point)
        for j in range(n):
            excused[j] = self.reach[j] if self.r[j] > tol * self.terms[j] else 0
        if not probe.any():
            return False
        bending = gradient_terms(self.problem, self.balance, probe)
        cdef const double* part = reals(bending, n)
        for j in range(n):
            if not part[j] < SPECK * self.r[j]:
                excused[j] = 0
            # Through the rows, another tiny value would pass on a size that is no better.
            point[j] = 0 if excused[j] > 0 or self.terms[j] * self.reach[j] < tol * others else self.reach[j]
        if not probe.any():
            return False
        own = self.own_sizes(rows, points, np.zeros(n))
        cdef const double* size = reals(own, n)
        for j in range(n):
            if excused[j] > 0:  # no further than where its slope or its bend outweighs the others
                span[j] = max(span[j], min(size[j], others / self.r[j], sqrt(others * excused[j] / part[j])))
        return True

    cdef Sparse telling_rows(self):
        """J less the entries of nonlinear rows that may be nearly flat, where a tangent makes any x look tiny.

        Those are the rows that are far from a side, and the entries that are lost in a row's rounding.
        """
        problem, values, J, x = self.problem, self.check.row_activities, self.J, self.balance.x
        if problem.nonlinear is None:
            return J
        curved, terms = np.zeros(self.m, bool), J.absolute_dot(x)
        curved[problem.nonlinear.rows] = True
        far = np.minimum(values - problem.bl, problem.bu - values) > terms
        own = np.abs(J.data * np.repeat(x, np.diff(J.indptr)))
        lost = (own > 0) & (own < DBL_EPSILON * terms[J.indices])
        return J.with_data(np.where(curved[J.indices] & (far[J.indices] | lost), 0.0, J.data))

    cdef Worst violation(self, double tol) except *:
        """The largest as a distance, in shares of the variables' sizes."""
        cdef Py_ssize_t i, j, n = self.n, m = self.m
        if self.check.residuals.primal == 0:
            return Worst(0, -1)
        cdef const double* values = reals(self.check.row_activities, m)
        cdef const double* bl = reals(self.problem.bl, m)
        cdef const double* bu = reals(self.problem.bu, m)
        for j in range(n):
            self.excess[j], self.sizes[j] = beyond(self.x[j], self.lo[j], self.hi[j]), fabs(self.x[j])
        for i in range(m):
            self.excess[n + i] = beyond(values[i], bl[i], bu[i])
        self.J.multiply_absolute(self.sizes, self.sizes + n)
        cdef Worst worst = worst_ratio(self.excess, self.sizes, n + m)
        if worst.size <= tol:
            return worst
        self.widen_sizes()
        return worst_ratio(self.excess, self.sizes, n + m)

    cdef int widen_sizes(self) except -1:
        """The values may be all rounding, so the data speak without them too."""
        cdef Py_ssize_t j, k, n = self.n
        cdef double level = 0, mean = 0
        cdef double* point
        cdef double* of_solves
        none, points, floors = np.zeros(n), new_vector(n, &point), new_vector(n + self.m, &of_solves)
        for j in range(n):
            point[j] = max(fabs(self.x[j]), self.least[j])
        bend = self.known_bend(none)
        own = np.maximum(self.own_sizes(self.J, points, bend), self.own_sizes(self.J, none, bend))
        cdef const double* size = reals(own, n)
        for j in range(n):
            level, mean = level + sqrt(fabs(self.x[j]) / size[j]) / n, mean + sqrt(fabs(self.x[j])) / n
        for j in range(n):
            self.sizes[j] = fabs(self.x[j]) + self.least[j] + max(PRIMAL_SHARE * level**2, DBL_EPSILON) * size[j]
            # The solves that place x on its linear rows leave the rounding of its typical entry in all of them.
            of_solves[j] = LINEAR_SHARE * mean**2
        self.J.multiply_absolute(self.sizes, self.sizes + n)
        self.J.multiply_absolute(of_solves, of_solves + n)
        if self.problem.nonlinear is not None:
            floors[n + self.problem.nonlinear.rows] = 0.0
        for k in range(n + self.m):
            self.sizes[k] += of_solves[k]
        return 0

    cdef known_bend(self, estimate):
        """The diagonal of H for a QP, and else the estimate."""
        f = self.problem.objective
        return f.H.diagonal() if isinstance(f, QuadraticForm) and self.problem.nonlinear is None else estimate

    cdef own_sizes(self, Sparse J, point, bend):
        problem = self.problem
        lower, upper = np.concatenate((problem.lo, problem.bl)), np.concatenate((problem.hi, problem.bu))
        return Sizes(J, lower, upper, point, self.balance.gradient, bend, self.check.objective).x


cdef inline double beyond(double value, double lower, double upper) noexcept:
    """NaN for a value that is not finite, which no tolerance passes."""
    return max(lower - value, value - upper, 0.0) + (value - value)
