"""The model in coordinates centred at an answer, so that its data do not depend on the origin."""

import numpy as np

from libc.math cimport INFINITY, fabs

from solver.buffers cimport copy_of, new_mask, new_vector, reals, zero_vector
from solver.linalg.sparse cimport doubles, flags, ints

from solver.linalg import compensated
from solver.linalg.vectors import max_norm, scaled
from solver.model.objective import QuadraticForm

cdef double EPSILON, FIRM, LAST_DIGITS, RESOLVED, CONFLICTING
from solver.constants import EPSILON, FIRM, LAST_DIGITS
from solver.verify.thresholds import CONFLICTING, RESOLVED


cdef class Centred:
    """min gᵀd + … subject to lower ≤ (d, Jd) ≤ upper, for the step d from x.

    A side within `allowed` of 0 is taken to be 0. The `duals` are z and then y, and r = g − Jᵀy − z. A constraint
    `is_binding` if it is an equality, or has a multiplier and is not slack. With `has_gap`, a slack one has one.
    """

    def __init__(self, problem, answer, error, double tol):
        balance, f = answer.check.balance, problem.objective
        self.problem, self.answer, self.error, self.tol = problem, answer, error, tol
        self.x, self.J, self.sense = answer.x, balance.jacobian, -1 if problem.maximize else 1
        self.n, self.m, self.size = self.J.columns, self.J.rows, self.J.columns + self.J.rows
        self.quadratic = f if isinstance(f, QuadraticForm) else None
        self.g = scaled(balance.gradient if self.quadratic is None else compensated.tdot(f.H, self.x, f.c), self.sense)
        self.least_step = min(EPSILON * max_norm(self.x), tol)  # a solve's error in any variable
        self.measure_variables()
        self.allow_violations()
        self.centre_sides()
        self.find_multipliers(scaled(balance.y, self.sense), scaled(answer.z, self.sense))

    cdef int measure_variables(self) except -1:
        """A variable's `way` is its magnitude, capped by max(1, min(|x0|, distance moved from the `start`)).

        The cap keeps a far origin from inflating that scale. A variable that starts at 0 gets at least ε.
        Its `resolution` is the step below which a move counts as zero.
        """
        cdef int j, n = self.n
        cdef const double* x = reals(self.x, n)
        cdef const double* x0 = reals(self.problem.x0, n)
        cdef const double* lo = reals(self.problem.lo, n)
        cdef const double* hi = reals(self.problem.hi, n)
        cdef double* start
        cdef double* way
        cdef double* resolution
        cdef double size, slight = RESOLVED * self.tol
        self.start, self.way, self.resolution = new_vector(n, &start), new_vector(n, &way), new_vector(n, &resolution)
        for j in range(n):
            start[j], size = min(max(x0[j], lo[j]), hi[j]), fabs(x[j])
            way[j] = min(max(size, fabs(start[j]) or EPSILON), max(min(fabs(x0[j]), fabs(x[j] - start[j])), 1.0))
            resolution[j] = EPSILON * size + min(size, self.least_step, slight) + slight * way[j]
        return 0

    cdef int allow_violations(self) except -1:
        """Rounding counts as zero, and for a nonlinear row also tol times its entry of `row_sizes`.

        That is the size of its summands, or |J| · `way` for a black box.
        """
        cdef int i, j, k, n = self.n, m = self.m
        cdef const double* resolution = reals(self.resolution, n)
        cdef double* step
        cdef double* row_size
        work, self.row_sizes = new_vector(self.size, &step), zero_vector(m, &row_size)
        self.allowed = copy_of(reals(self.error.of_values, self.size), self.size)
        cdef double* allowed = doubles(self.allowed, self.size) + n
        cdef double* change = step + n
        for j in range(n):
            step[j] = min(resolution[j], RESOLVED * self.tol) + self.least_step
        self.J.multiply_absolute(step, change)
        for i in range(m):
            allowed[i] += change[i]
        if (rows := self.problem.nonlinear) is None:
            return 0
        sizes = rows.function.summand_sizes(self.x)
        sizes = self.J.absolute_dot(self.way)[rows.rows] if sizes is None else sizes
        cdef int count = len(rows.rows)
        cdef const int* row = ints(rows.rows, count)
        cdef const double* size = reals(sizes, count)
        cdef const double* value = reals(self.answer.check.row_activities, m)
        self.J.multiply_absolute(resolution, change)
        for k in range(count):
            i, row_size[row[k]] = row[k], size[k]
            allowed[i] += change[i] + max(self.tol, LAST_DIGITS) * size[k] + LAST_DIGITS * fabs(value[i])
        return 0

    cdef int centre_sides(self) except -1:
        problem = self.problem
        values, rest = compensated.dot(problem.matrix, self.x)
        if (rows := problem.nonlinear) is not None:
            values.put(rows.rows, self.answer.check.row_activities.take(rows.rows))
        cdef int k, n = self.n, m = self.m
        cdef const double* x = reals(self.x, n)
        cdef const double* lo = reals(problem.lo, n)
        cdef const double* hi = reals(problem.hi, n)
        cdef const double* bl = reals(problem.bl, m)
        cdef const double* bu = reals(problem.bu, m)
        cdef const double* value = reals(values, m)
        cdef const double* rounding = reals(rest, m)
        cdef const double* allowed = reals(self.allowed, self.size)
        cdef double* lower
        cdef double* upper
        cdef double* excess
        self.lower, self.upper = new_vector(self.size, &lower), new_vector(self.size, &upper)
        self.excess = new_vector(self.size, &excess)
        for k in range(self.size):
            if k < n:
                lower[k], upper[k] = lo[k] - x[k], hi[k] - x[k]
            else:
                lower[k], upper[k] = bl[k - n] - value[k - n] - rounding[k - n], bu[k - n] - value[k - n] - rounding[k - n]
            excess[k] = max(lower[k], -upper[k])
            self.is_violated |= excess[k] > allowed[k]
            lower[k] = lower[k] if fabs(lower[k]) > allowed[k] else 0
            upper[k] = upper[k] if fabs(upper[k]) > allowed[k] else 0
        return 0

    cdef int find_multipliers(self, y, z) except -1:
        """An active bound takes its reduced cost if the sign fits."""
        cdef int k, n = self.n
        cdef const double* of_rows = reals(y, self.m)
        cdef const double* of_bounds = reals(z, n)
        cdef const double* lower = reals(self.lower, self.size)
        cdef const double* upper = reals(self.upper, self.size)
        cdef double* dual
        cdef signed char* is_binding
        self.r = compensated.tdot(self.J, scaled(y, -1), self.g)
        self.duals, self.is_binding = new_vector(self.size, &dual), new_mask(self.size, &is_binding)
        cdef double* r = doubles(self.r, n)
        for k in range(n):
            if (lower[k] if r[k] > 0 else upper[k]) == 0:
                dual[k] = r[k]
            else:
                dual[k] = of_bounds[k] if fabs(lower[k] if of_bounds[k] > 0 else upper[k]) < INFINITY else 0
            r[k] -= dual[k]
        for k in range(n, self.size):
            dual[k] = of_rows[k - n]
        for k in range(self.size):
            is_binding[k] = lower[k] == upper[k] or (dual[k] != 0 and (lower[k] >= 0 if dual[k] > 0 else upper[k] <= 0))
            self.has_gap |= dual[k] != 0 and not is_binding[k]
        return 0

    @property
    def may_conflict(self):
        """Whether a linear row is violated by enough that the rows might be slightly infeasible."""
        excess, rounding, rows = self.excess[self.n :], self.error.of_values[self.n :], self.problem.nonlinear
        misses = excess > np.minimum(CONFLICTING * rounding + self.least_step, self.allowed[self.n :])
        if rows is not None:
            misses[rows.rows] = False
        return bool(misses.any())

    def worst_violation(self):
        """The largest relative violation: its amount, and the size of that constraint's terms."""
        terms, rows = np.concatenate((np.abs(self.x), self.J.absolute_dot(self.x))), self.problem.nonlinear
        if rows is not None:
            terms[self.n + rows.rows] = self.row_sizes[rows.rows]
        k = np.where(self.excess > self.allowed, self.excess / np.maximum(terms, 1.0), -1.0).argmax()
        return float(self.excess[k]), float(terms[k])

    def on_firm_face(self, units):
        """(cost, lower, upper, held) after fixing the constraints whose multipliers are clearly nonzero.

        That removes the large terms from the cost. Multipliers are compared after scaling by `units`.
        """
        cdef int k, n = self.n
        cdef const double* unit = reals(units, self.size)
        cdef const double* dual = reals(self.duals, self.size)
        cdef const double* r = reals(self.r, n)
        cdef const signed char* is_binding = flags(self.is_binding, self.size)
        cdef double* loose
        cdef double* cost
        cdef signed char* is_held
        cdef double error = 0
        low, high = self.lower.copy(), self.upper.copy()
        work, costs, held = new_vector(self.size, &loose), new_vector(n, &cost), new_mask(self.size, &is_held)
        cdef double* lower = doubles(low, self.size)
        cdef double* upper = doubles(high, self.size)
        for k in range(self.size):
            error = max(error, fabs(r[k]) / unit[k] if k < n else 0, 0 if is_binding[k] else fabs(dual[k]) / unit[k])
        for k in range(self.size):
            is_held[k] = lower[k] == upper[k] or (is_binding[k] and fabs(dual[k]) / unit[k] > FIRM * error)
            loose[k] = 0 if is_held[k] else dual[k]
            if is_held[k]:
                lower[k] = upper[k] = lower[k] if dual[k] > 0 else upper[k]
        self.J.multiply_transposed(loose + n, cost)
        for k in range(n):
            cost[k] = 0 if is_held[k] else cost[k] + (r[k] + loose[k])
        return costs, low, high, held

    def point(self, step):
        """x + step, exactly on each bound that the step reaches."""
        cdef int j, n = self.n
        cdef const double* x = reals(self.x, n)
        cdef const double* d = reals(step, n)
        cdef const double* lo = reals(self.problem.lo, n)
        cdef const double* hi = reals(self.problem.hi, n)
        cdef const double* lower = reals(self.lower, self.size)
        cdef const double* upper = reals(self.upper, self.size)
        cdef double* end
        out = new_vector(n, &end)
        for j in range(n):
            end[j] = lo[j] if d[j] <= lower[j] else hi[j] if d[j] >= upper[j] else min(max(x[j] + d[j], lo[j]), hi[j])
        return out
