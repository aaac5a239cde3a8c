"""The loops of the optimality check. A NaN counts as an infinite residual, so that it never passes."""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, isfinite, isnan, log


def largest_entry(const double[::1] v):
    """‖v‖∞ and its place."""
    cdef Py_ssize_t i, place = -1
    cdef double largest = 0
    for i in range(v.shape[0]):
        if isnan(v[i]):
            return INFINITY, i
        if fabs(v[i]) > largest:
            largest, place = fabs(v[i]), i
    return largest, place


def largest_ratio(const double[::1] part, const double[::1] whole):
    """The largest partᵢ / wholeᵢ, where 0 / 0 is 0, and its place."""
    cdef Py_ssize_t i, place = -1
    cdef double largest = 0
    for i in range(part.shape[0]):
        if isnan(part[i] + whole[i]):
            return INFINITY, i
        if part[i] > largest * whole[i]:
            largest, place = part[i] / whole[i], i
    return largest, place


def typical(const double[::1] v):
    """The geometric mean of the sizes of the entries that are not 0, or 0."""
    cdef Py_ssize_t i, count = 0
    cdef double total = 0
    for i in range(v.shape[0]):
        if v[i] != 0:
            total, count = total + log(fabs(v[i])), count + 1
    return exp(total / count) if count else 0.0


def first_crossed(const double[::1] lower, const double[::1] upper):
    """The place of the first pair of bounds that no value satisfies, or -1."""
    cdef Py_ssize_t i
    for i in range(lower.shape[0]):
        if lower[i] > upper[i] or lower[i] == INFINITY or upper[i] == -INFINITY:
            return i
    return -1


def worst_violation(const double[::1] value, const double[::1] lower, const double[::1] upper,
                    const double[::1] size):
    """The largest violation over max(1, |size|), and its place."""
    cdef Py_ssize_t i, place = -1
    cdef double worst = 0, violation
    for i in range(value.shape[0]):
        if not isfinite(value[i]):
            return INFINITY, i
        violation = max(lower[i] - value[i], value[i] - upper[i])
        if violation > 0 and isfinite(size[i]):
            violation /= max(1.0, fabs(size[i]))
        if violation > worst:
            worst, place = violation, i
    return worst, place


def complementarity(const double[::1] value, const double[::1] lower, const double[::1] upper,
                    const double[::1] dual, double sense):
    """The duals that point at a finite bound, Σ |dual| · distance, its largest term and that term's place."""
    kept_array = np.zeros(value.shape[0])
    cdef double[::1] kept = kept_array
    cdef Py_ssize_t i, place = -1
    cdef double total = 0, largest = 0, side, term
    for i in range(value.shape[0]):
        if not isfinite(dual[i]):
            return kept_array, INFINITY, INFINITY, i
        side = lower[i] if sense * dual[i] > 0 else upper[i]
        if dual[i] != 0 and isfinite(side):
            kept[i] = dual[i]
            term = fabs(dual[i] * (value[i] - side))
            total += term
            if term > largest:
                largest, place = term, i
    return kept_array, total, largest, place
