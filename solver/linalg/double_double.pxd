# Double-double numbers, each the sum of two doubles (Dekker, 1971).

from libc.math cimport fma


cdef struct DoubleDouble:
    double high, low


cdef inline DoubleDouble exact_sum(double a, double b) noexcept nogil:
    cdef double total = a + b, part = total - a
    return DoubleDouble(total, (a - (total - part)) + (b - part))


cdef inline DoubleDouble normalized(DoubleDouble a) noexcept nogil:
    return exact_sum(a.high, a.low)


cdef inline DoubleDouble plus(DoubleDouble a, DoubleDouble b) noexcept nogil:
    """After cancellation, the sum must be `normalized` before it is a factor."""
    cdef DoubleDouble total = exact_sum(a.high, b.high)
    return DoubleDouble(total.high, a.low + (total.low + b.low))


cdef inline DoubleDouble times(DoubleDouble a, DoubleDouble b) noexcept nogil:
    cdef double product = fma(a.high, b.high, 0)  # a plain product might be fused with a later sum
    return DoubleDouble(product, fma(a.high, b.low, fma(a.low, b.high, fma(a.high, b.high, -product))))


cdef inline DoubleDouble reciprocal(DoubleDouble a) noexcept nogil:
    cdef double first = 1 / a.high
    return exact_sum(first, (fma(-a.high, first, 1) - a.low * first) * first)
