"""The model's scales: how large each variable is, in whatever units it is written.

A variable's size is the median of four estimates: from its value, its bounds, its rows and the objective. The
sizes of the rows and of f follow from the variables', and the two steps alternate, as in the scaling of
Curtis and Reid (1972). A change of units changes each size by the same factor. All work is in base-2
logarithms, where NaN means unknown.
"""

import numpy as np

from libc.math cimport INFINITY, NAN, exp2, fabs, isnan
from libc.string cimport memcpy

from solver.linalg.sparse cimport Sparse, doubles
from solver.linalg.workspace cimport Workspace

cdef int LEAST_PASSES = 2, MOST_PASSES = 8
cdef double WIDEST = 300   # the logarithm of the largest size, whose square must not overflow
cdef double LOG_NEGLIGIBLE = -45    # a value this far below the largest, or an entry in its row and column
cdef double LOG_MATTERS = -10  # the least share of f that a variable changes when it moves by its size


cdef class Scales:
    """`x` has the variables' sizes, and all estimates of each lie between `least` and `most`.

    `shown` is the estimate from the value or else the bounds, or NaN. `balanced` is the size at which the
    variable's curvature, or else its row entries, would match those of the others at size 1, or NaN.
    `anchors` are the direct estimates: `shown`, and each row's side over its largest entry. With `spread`
    false, only the anchors are computed.
    `point` is 0 where a value is uninformative. `slope` is ∇f, `bend` is diag ∇²f and `value` is f; each is 0
    where it is unknown.
    """

    cdef readonly object x, least, most, shown, balanced
    cdef readonly object anchors
    cdef Sparse A
    cdef Workspace memory
    cdef int n, m
    cdef double level       # of f
    cdef double* entry
    cdef double* size
    cdef double* stated     # the estimate from a variable's value
    cdef double* side       # the estimate from a variable's bounds, and then from a row's sides
    cdef double* slope
    cdef double* bend
    cdef double* total      # the sum of the logarithms of a row's known terms, and their count
    cdef double* count
    cdef double* top        # the largest of a row's known terms
    cdef double* low
    cdef double* high

    def __init__(self, Sparse A, lower, upper, point, slope, bend, double value=0, bint spread=True):
        self.A, self.n, self.m, self.memory = A, A.columns, A.rows, Workspace()
        cdef int n = self.n, unknown = n + 1, before, passes
        self.entry, self.slope, self.bend = self.logs(A.data), self.logs(slope), self.logs(bend)
        self.stated, self.size = self.logs(point), self.logs(point)
        self.side, self.top = self.memory.doubles(n + self.m), self.memory.doubles(self.m)
        self.total, self.count = self.memory.doubles(self.m), self.memory.doubles(self.m)
        self.low, self.high = self.memory.doubles(n), self.memory.doubles(n)
        self.read_sides(doubles(lower, n + self.m), doubles(upper, n + self.m), doubles(point, n))
        self.drop_negligible()
        self.gather_anchors()
        if not spread:
            return
        self.balance()
        self.level = NAN
        for passes in range(1, MOST_PASSES + 1):
            self.measure_rows()
            before, unknown = unknown, self.measure_variables()
            self.measure_objective(logarithm(value / max(n, 1)), unknown == before or self.m == 0)
            if passes >= LEAST_PASSES and (unknown == 0 or (unknown == before and passes > 2)):
                break
        self.finish()

    cdef double* logs(self, values) except NULL:
        cdef int k, count = len(values)
        cdef const double* given = doubles(values, count)
        cdef double* out = self.memory.doubles(count)
        for k in range(count):
            out[k] = logarithm(given[k])
        return out

    cdef void read_sides(self, const double* low, const double* high, const double* point) noexcept:
        cdef int k
        cdef double below, above, largest = NAN
        for k in range(self.n):
            largest = larger(largest, self.stated[k])
        for k in range(self.n + self.m):
            below, above = logarithm(low[k]), logarithm(high[k])
            self.side[k] = above if isnan(below) or above > below else below
            if k < self.n:
                if not low[k] < point[k] < high[k] or self.stated[k] < LOG_NEGLIGIBLE + largest:
                    self.stated[k] = NAN
                # Ignore a bound below the value, or a small one-sided one: it only keeps xⱼ from 0.
                if self.stated[k] > self.side[k] or (self.side[k] < 0 and high[k] - low[k] == INFINITY):
                    self.side[k] = NAN
                self.size[k] = self.side[k] if isnan(self.stated[k]) else self.stated[k]

    cdef void drop_negligible(self) noexcept:
        cdef int i, j, p
        cdef double largest
        for i in range(self.m):
            self.top[i] = NAN
        for p in range(self.A.entries):
            self.top[self.A.index[p]] = larger(self.top[self.A.index[p]], self.entry[p])
        for j in range(self.n):
            largest = NAN
            for p in range(self.A.start[j], self.A.start[j + 1]):
                largest = larger(largest, self.entry[p])
            for p in range(self.A.start[j], self.A.start[j + 1]):
                if self.entry[p] < LOG_NEGLIGIBLE + largest and self.entry[p] < LOG_NEGLIGIBLE + self.top[self.A.index[p]]:
                    self.entry[p] = NAN

    cdef int gather_anchors(self) except -1:
        cdef int k, count = 0
        found = np.empty(self.n + self.m)
        cdef double* anchors = doubles(found, self.n + self.m)
        for k in range(self.n + self.m):
            anchors[count] = self.size[k] if k < self.n else self.side[k] - self.top[k - self.n]
            if not isnan(anchors[count]):
                anchors[count], count = power(anchors[count]), count + 1
        self.anchors = found[:count]
        return 0

    cdef int balance(self) except -1:
        cdef int i, j, p, others
        cdef double total, bends = 0, bent = 0
        self.balanced = np.empty(self.n)
        cdef double* balanced = doubles(self.balanced, self.n)
        for i in range(self.m):
            self.total[i] = self.count[i] = 0
        for p in range(self.A.entries):
            if not isnan(self.entry[p]):
                self.total[self.A.index[p]] += self.entry[p]
                self.count[self.A.index[p]] += 1
        for j in range(self.n):
            if not isnan(self.bend[j]):
                bends, bent = bends + self.bend[j], bent + 1
        for j in range(self.n):
            total, others = 0, 0
            for p in range(self.A.start[j], self.A.start[j + 1]):
                i = self.A.index[p]
                if self.count[i] > 1 and not isnan(self.entry[p]):
                    total += (self.total[i] - self.entry[p]) / (self.count[i] - 1) - self.entry[p]
                    others += 1
            if bent > 1 and not isnan(self.bend[j]):
                balanced[j] = power(((bends - self.bend[j]) / (bent - 1) - self.bend[j]) / 2)
            else:
                balanced[j] = power(total / others) if others else NAN
        return 0

    cdef void measure_rows(self) noexcept:
        cdef int i, j
        for i in range(self.m):
            self.count[i] = not isnan(self.side[self.n + i])
            self.total[i] = self.side[self.n + i] if self.count[i] else 0
            self.top[i] = self.side[self.n + i]
        for j in range(self.n):
            self.add_terms(j)

    cdef inline void add_terms(self, int j) noexcept:
        cdef int i, p
        cdef double term
        for p in range(self.A.start[j], self.A.start[j + 1]):
            i, term = self.A.index[p], self.entry[p] + self.size[j]
            if not isnan(term):
                self.total[i], self.count[i] = self.total[i] + term, self.count[i] + 1
                self.top[i] = larger(self.top[i], term)

    cdef int measure_variables(self) noexcept:
        """Update each variable's size, and return how many are still unknown."""
        cdef int i, j, p, rows, unknown = 0
        cdef double by_rows, dominant, by_bend, by_slope, size
        cdef bint is_new
        for j in range(self.n):
            by_rows, dominant, rows = 0, NAN, 0
            for p in range(self.A.start[j], self.A.start[j + 1]):
                i = self.A.index[p]
                if self.count[i] > 0 and not isnan(self.entry[p]):
                    by_rows, rows = by_rows + self.total[i] / self.count[i] - self.entry[p], rows + 1
                    dominant = smaller(dominant, self.top[i] - self.entry[p])
            by_bend, by_slope = (self.level - self.bend[j]) / 2, self.level - self.slope[j]
            by_rows = by_rows / rows if rows else NAN
            size = median(self.stated[j], self.side[j], by_rows, by_bend)
            self.low[j] = smaller(smaller(self.stated[j], self.side[j]), smaller(by_rows, by_bend))
            self.high[j] = larger(larger(self.stated[j], self.side[j]), larger(dominant, by_bend))
            # A gradient entry may be small by chance, so it is used only if there is no other estimate.
            is_new, self.size[j] = isnan(self.size[j]), by_slope if isnan(size) else size
            if is_new:
                self.add_terms(j)
            unknown += isnan(self.size[j])
        return unknown

    cdef void measure_objective(self, double share, bint may_guess) noexcept:
        """Set f's size: its mean term over variables of known size, or else g²/H or `share` = f / n."""
        cdef int j, known = 0, steps = 0
        cdef double term, terms = 0, gains = 0
        for j in range(self.n):
            term = larger(self.slope[j] + self.size[j], self.bend[j] + 2 * self.size[j])
            if not isnan(term):
                terms, known = terms + term, known + 1
            elif not isnan(self.slope[j] + self.bend[j]):
                gains, steps = gains + 2 * self.slope[j] - self.bend[j], steps + 1
        if known > 0:
            self.level = larger(terms / known, share + LOG_MATTERS)
        elif may_guess:
            self.level = larger(gains / steps, share + LOG_MATTERS) if steps > 0 else share

    cdef int finish(self) except -1:
        """Fill in the results. An unknown size becomes the geometric mean of the known ones."""
        cdef int j, known = 0
        cdef double total = 0
        for j in range(self.n):
            if not isnan(self.size[j]):
                total, known = total + self.size[j], known + 1
        self.x, self.least, self.most, self.shown = sizes = np.empty((4, self.n))
        cdef double[:, ::1] out = sizes
        for j in range(self.n):
            if isnan(self.size[j]):
                self.size[j] = total / max(known, 1)
            out[0, j] = power(self.size[j])
            out[1, j] = power(smaller(self.low[j], self.size[j]))
            out[2, j] = power(larger(self.high[j], self.size[j]))
            out[3, j] = exp2(self.side[j] if isnan(self.stated[j]) else self.stated[j])
        return 0


cdef inline double logarithm(double value) noexcept:
    """log₂|value| to within 0.09, read off its bits. NaN for 0 and for what is not finite."""
    cdef long long bits
    value = fabs(value)
    memcpy(&bits, &value, sizeof(double))
    return bits / 4503599627370496.0 - 1023 if 0 < value < INFINITY else NAN


cdef inline double power(double exponent) noexcept:
    return 1 if isnan(exponent) else exp2(min(max(exponent, -WIDEST), WIDEST))


cdef inline double larger(double a, double b) noexcept:
    return b if isnan(a) or b > a else a


cdef inline double smaller(double a, double b) noexcept:
    return b if isnan(a) or b < a else a


cdef inline double median(double a, double b, double c, double d) noexcept:
    """The median of the arguments that are not NaN."""
    cdef double[4] values = [a, b, c, d]
    cdef double total = 0, least = INFINITY, most = -INFINITY, value
    cdef int count = 0
    for value in values:
        if not isnan(value):
            total, least, most, count = total + value, min(least, value), max(most, value), count + 1
    return NAN if count == 0 else total / count if count <= 2 else (total - least - most) / (count - 2)
