"""The power-of-two scale of each variable, from the estimates in `Scales`, and the size of f in those."""

import numpy as np

from libc.math cimport INFINITY, copysign, exp2, fabs, fmax, fmin, isnan, log2, rint, sqrt
from libc.string cimport memset

from solver.linalg.sparse cimport doubles

cdef double MATTERS
from solver.constants import MATTERS

cdef enum:
    WIDEST = 320  # beyond any size's exponent

cdef double DISSENT = 0.25  # the share of the variables whose estimates may contradict a common change
cdef double LEEWAY = 4      # in powers of two: how far a scale may be from the variable's value or bounds


def units_of_x(sizes, slack):
    """A power of two for each variable, or None if all keep their units.

    A value or a derivative may be small by chance, so a scale changes only if all its estimates agree.
    """
    cdef int n = len(sizes.x), j
    cdef const double* x = doubles(sizes.x, n)
    cdef const double* least = doubles(sizes.least, n)
    cdef const double* most = doubles(sizes.most, n)
    cdef const double* shown = doubles(sizes.shown, n)
    cdef const double* balanced = doubles(sizes.balanced, n)
    cdef double level = common_level(sizes, slack.level, slack.wary), unit = exp2(level)
    cdef double spread = exp2(slack.spread), own
    units = np.full(n, unit)
    cdef double* out = doubles(units, n)
    cdef bint changed = level != 0
    for j in range(n):
        if isnan(shown[j]) or not (fmin(least[j] / unit, balanced[j]) > spread
                                   or fmax(most[j] / unit, balanced[j]) * spread < 1):
            continue
        own = min(max(log2(x[j]), log2(shown[j]) - LEEWAY), log2(shown[j]) + LEEWAY) - level
        out[j], changed = unit * exp2(rint(copysign(fmin(fabs(own), fabs(log2(balanced[j])) + 1), own))), True
    return units if changed else None


cdef double common_level(sizes, double slack, bint wary) except? -1:
    cdef const double[::1] anchors = sizes.anchors, least = sizes.least, most = sizes.most
    cdef double level = median_exponent(sizes.x), anchor
    cdef int j, dissent = 0
    if fabs(level) > slack and anchors.shape[0]:  # estimates drift along long chains of rows
        anchor = rint(log2(np.max(anchors))) if wary and level < 0 else median_exponent(anchors)
        level = min(level, max(anchor, 0)) if level > 0 else max(level, min(anchor, 0))
    for j in range(least.shape[0]):
        dissent += least[j] <= 1 if level > 0 else most[j] >= 1
    return level if fabs(level) > slack and dissent <= DISSENT * least.shape[0] else 0


cdef double median_exponent(const double[::1] sizes) noexcept:
    cdef int[2 * WIDEST] counts
    cdef int j, seen = 0, lower = -1
    memset(counts, 0, sizeof(counts))
    for j in range(sizes.shape[0]):
        counts[WIDEST + <int> fmin(fmax(rint(log2(sizes[j])), -WIDEST), WIDEST - 1)] += 1
    for j in range(2 * WIDEST):
        seen += counts[j]
        if lower < 0 and 2 * seen >= sizes.shape[0]:
            lower = j
        if 2 * seen > sizes.shape[0]:
            return (lower + j) // 2 - WIDEST
    return 0


def size_of_f(const double[::1] slope, const double[::1] bend, units, double value=0):
    """The typical size of one variable's terms in f: a mean that ignores zeros and damps huge terms."""
    cdef int n = slope.shape[0], count = 0, j
    cdef const double* given = NULL if units is None else doubles(units, n)
    cdef double unit, term, roots = 0
    for j in range(n):
        unit = 1 if given == NULL else given[j]
        term = fmax(fabs(slope[j]), fabs(bend[j]) * unit) * unit
        if 0 < term < INFINITY:
            roots, count = roots + sqrt(term), count + 1
    return max((roots / max(count, 1)) ** 2, MATTERS * fabs(value) / max(n, 1))


def is_level(const double[::1] anchors, slack):
    """Whether the anchors alone rule out a common change of units."""
    return anchors.shape[0] > 0 and not slack.wary and fabs(median_exponent(anchors)) <= slack.level
