"""The loops that the checks share. A NaN counts as an infinite residual, so that it never passes."""

from libc.math cimport INFINITY, exp, fabs, log


def largest_ratio(const double[::1] part, const double[::1] whole):
    """The largest partᵢ / wholeᵢ, where 0 / 0 is 0, and its place."""
    if part.shape[0] == 0:
        return 0.0, -1
    cdef Worst worst = worst_ratio(&part[0], &whole[0], part.shape[0])
    return worst.size, worst.place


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


def largest_finite(const double[::1] v):
    """The largest size of an entry that is finite, or 0."""
    cdef Py_ssize_t i
    cdef double largest = 0
    for i in range(v.shape[0]):
        if largest < fabs(v[i]) < INFINITY:
            largest = fabs(v[i])
    return largest
