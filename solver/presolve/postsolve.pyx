"""The postsolve stack: the reductions that presolve made, which are undone in reverse order.

Each step turns a complementary (x, z, y) of the model after a reduction into one of the model before it.
The dual steps depend only on signs, so with zero costs they also postsolve a Farkas certificate.
"""

import numpy as np

from libc.math cimport NAN, fabs, isfinite, isnan
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from solver.linalg.sparse cimport doubles

cdef double ROUNDING
from solver.constants import ROUNDING


cdef struct Activity:
    double total, terms


cdef class PostsolveStack:
    def __init__(self, int n, int m):
        self.n, self.size = n, n + m

    def __dealloc__(self):
        free(self.reductions)
        free(self.saved)

    cdef Reduction* note(self, Kind kind, int line, int other, double factor) except NULL:
        """Push a new reduction. The pointer is valid until the next push."""
        if self.count == self.capacity:
            self.reductions = <Reduction*> grown(self.reductions, 2 * self.count + 64, sizeof(Reduction))
            self.capacity = 2 * self.count + 64
        self.reductions[self.count] = Reduction(kind, line, other, 0, self.saved_count, factor, 0,
                                                NAN, NAN, 0, 0)
        self.count += 1
        return &self.reductions[self.count - 1]

    cdef int save(self, const Entry* entries, int length) except -1:
        """Keep these entries with the last reduction."""
        cdef Py_ssize_t needed = self.saved_count + length
        if length == 0:
            return 0
        if needed > self.saved_capacity:
            self.saved = <Entry*> grown(self.saved, 2 * needed + 64, sizeof(Entry))
            self.saved_capacity = 2 * needed + 64
        memcpy(self.saved + self.saved_count, entries, length * sizeof(Entry))
        self.saved_count, self.reductions[self.count - 1].length = needed, length
        return 0

    def reduce_point(self, x):
        """The variables of the reduced model at a point of the whole."""
        point = np.array(x, float)
        cdef double* value = doubles(point, self.n)
        cdef const Reduction* step
        cdef Py_ssize_t at
        for at in range(self.count):
            step = &self.reductions[at]
            if step.kind == PARALLEL_COLUMN:
                value[step.other] += step.factor * value[step.line]
        return point[self.kept_columns]

    def reduce_duals(self, y):
        """The multipliers of the reduced model's rows, from those of all the rows."""
        duals = np.array(y, float)
        cdef double* dual = doubles(duals, self.size - self.n)
        cdef const Reduction* step
        cdef Py_ssize_t at
        for at in range(self.count):
            step = &self.reductions[at]
            if step.kind == ROW_SUM:
                dual[step.other - self.n] -= step.factor * dual[step.line - self.n]
            elif step.kind == PARALLEL_ROW:
                dual[step.other - self.n] += step.factor * dual[step.line - self.n]
        return duals[self.kept_rows]

    def restore(self, reduced_x, reduced_y, gradient, bint interior=False):
        """x and y of the whole model. `gradient` is ∇f as a function of the whole x, or None for no duals.

        Only a variable on a bound has a dual, unless x is `interior`.
        """
        point, duals, slopes = np.zeros(self.n), np.zeros(self.size), None
        point[self.kept_columns] = reduced_x
        cdef double* x = doubles(point, self.n)
        cdef Py_ssize_t at
        for at in range(self.count):  # other removed columns are linear, so ∇f does not depend on them
            if self.reductions[at].kind == FIXED_COLUMN:
                x[self.reductions[at].line] = self.reductions[at].low
        if gradient is not None:
            slopes = gradient(point.copy())
            z = slopes[self.kept_columns] + self.cost_shifts - self.A.tdot(reduced_y)
            side = np.where(z > 0, self.lower, self.upper)
            duals[self.kept_columns] = z * (np.isfinite(side) if interior else reduced_x == side)
            duals[self.n:][self.kept_rows] = reduced_y
        self.undo(x, doubles(duals, self.size), NULL if slopes is None else doubles(slopes, self.n))
        return point, duals[self.n:]

    def restore_certificate(self, reduced_y):
        """Farkas multipliers of the whole model from those of the reduced one."""
        duals = np.zeros(self.size)
        duals[self.kept_columns], duals[self.n:][self.kept_rows] = -self.A.tdot(reduced_y), reduced_y
        point = np.zeros(self.n)
        self.undo(doubles(point, self.n), doubles(duals, self.size), NULL)
        return duals[self.n:]

    cdef void undo(self, double* x, double* dual, const double* gradient) noexcept:
        """`dual` is (z, y). With no gradient, every cost counts as 0."""
        cdef Activity activity = Activity(0, 0)
        cdef const Reduction* step
        cdef const Entry* entries
        cdef Py_ssize_t at
        for at in range(self.count - 1, -1, -1):
            step = &self.reductions[at]
            entries = self.saved + step.first
            if step.kind == FIXED_COLUMN:
                x[step.line] = step.low
                price(step, entries, 0 if gradient == NULL else gradient[step.line] + step.cost, dual)
            elif step.kind == IMPLIED_BOUND or step.kind == PARALLEL_ROW:
                hand_back(step, entries, x, dual)
            elif step.kind == FORCING_ROW:
                price_forcing_row(step, entries, dual)
            elif step.kind == PARALLEL_COLUMN:
                split(step, x, dual)
            elif step.kind == ROW_SUM:
                dual[step.other] += step.factor * dual[step.line]
            elif step.kind == ACTIVITY:
                activity = activity_of(entries, step.length, x)
            elif step.kind == FREE_COLUMN:
                x[step.line] = solved_for(step, step.other_low, activity)
                dual[step.other] = 0 if gradient == NULL else step.cost
            else:
                take_up_slack(step, &activity, x, dual)


cdef void* grown(void* block, Py_ssize_t entries, Py_ssize_t itemsize) except NULL:
    block = realloc(block, entries * itemsize)
    if block == NULL:
        raise MemoryError
    return block


cdef inline double clipped(double value, double low, double high) noexcept:
    return min(max(value, low), high)


cdef void price(const Reduction* step, const Entry* entries, double cost, double* dual) noexcept:
    cdef int p
    for p in range(step.length):
        cost -= entries[p].value * dual[entries[p].other]
    dual[step.line] = cost if step.factor * cost >= 0 else 0


cdef void hand_back(const Reduction* step, const Entry* entries, double* x, double* dual) noexcept:
    """Move the multiplier of an implied bound or side back to the row that implied it."""
    cdef double held = dual[step.other]
    if held == 0 or isnan(step.low if held > 0 else step.high):
        return
    dual[step.other] = 0
    dual[step.line] += held / step.factor
    if step.length > 0:
        dual[entries.other] -= entries.value * held / step.factor
        x[entries.other] = step.other_low if held > 0 else step.other_high


cdef void price_forcing_row(const Reduction* step, const Entry* entries, double* dual) noexcept:
    """The least multiplier that gives each forced variable's reduced cost the sign of its bound."""
    cdef double needed = 0, entry
    cdef int p
    for p in range(step.length):
        needed = max(needed, -step.factor * dual[entries[p].other] / entries[p].value)
    dual[step.line] = -step.factor * needed
    for p in range(step.length):
        entry = step.factor * entries[p].value
        dual[entries[p].other] = entry * (needed + dual[entries[p].other] / entry)


cdef void split(const Reduction* step, double* x, double* dual) noexcept:
    """Undo a merge of parallel columns, whose variable was x[other] + factor · x[line]."""
    cdef double both = x[step.other], held = dual[step.other]
    cdef double least = step.low if step.factor > 0 else step.high
    cdef double most = step.high if step.factor > 0 else step.low
    cdef double own = clipped(0, step.low, step.high), rest = both - step.factor * own
    if both <= step.other_low + step.factor * least or (held > 0 and isfinite(step.other_low + least)):
        own, rest = least, step.other_low
    elif both >= step.other_high + step.factor * most or (held < 0 and isfinite(step.other_high + most)):
        own, rest = most, step.other_high
    elif not step.other_low <= rest <= step.other_high:
        rest = clipped(rest, step.other_low, step.other_high)
        own = clipped((both - rest) / step.factor, step.low, step.high)
    x[step.line], x[step.other], dual[step.line] = own, rest, step.factor * held


cdef Activity activity_of(const Entry* entries, int length, const double* x) noexcept:
    cdef Activity activity = Activity(0, 0)
    cdef int p
    for p in range(length):
        activity.total += entries[p].value * x[entries[p].other]
        activity.terms += fabs(entries[p].value * x[entries[p].other])
    return activity


cdef double solved_for(const Reduction* step, double side, Activity rest) noexcept:
    """The value within its bounds that brings the column's row nearest to this side."""
    cdef double value = (side - rest.total) / step.factor
    cdef double rounding = ROUNDING * rest.terms / fabs(step.factor)
    if value <= step.low + rounding:
        return step.low
    if value >= step.high - rounding:
        return step.high
    return value if fabs(value) > rounding else 0


cdef void take_up_slack(const Reduction* step, Activity* activity, double* x, double* dual) noexcept:
    """A row with a dual has its slack on a bound. Otherwise the slack moves no further than it must."""
    cdef double y = dual[step.other], value = step.high if y * step.factor > 0 else step.low, total
    if y == 0 or not isfinite(value):
        value = clipped(x[step.line], step.low, step.high)
        total = activity.total + step.factor * value
        if not step.other_low <= total <= step.other_high:
            value = solved_for(step, clipped(total, step.other_low, step.other_high), activity[0])
    x[step.line], dual[step.line] = value, -step.factor * y
    activity.total += step.factor * value
    activity.terms += fabs(step.factor * value)
