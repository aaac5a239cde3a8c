# Numbers of twice the precision, each the sum of two doubles (Dekker, 1971).

from libc.math cimport fma


cdef struct Doubled:
    double high, low


cdef inline Doubled exact_sum(double a, double b) noexcept nogil:
    cdef double total = a + b, part = total - a
    return Doubled(total, (a - (total - part)) + (b - part))


cdef inline Doubled normalized(Doubled a) noexcept nogil:
    return exact_sum(a.high, a.low)


cdef inline Doubled plus(Doubled a, Doubled b) noexcept nogil:
    """After cancellation, the sum must be `normalized` before it is a factor."""
    cdef Doubled total = exact_sum(a.high, b.high)
    return Doubled(total.high, a.low + (total.low + b.low))


cdef inline Doubled times(Doubled a, Doubled b) noexcept nogil:
    cdef double product = fma(a.high, b.high, 0)  # a plain product might be fused with a later sum
    return Doubled(product, fma(a.high, b.low, fma(a.low, b.high, fma(a.high, b.high, -product))))


cdef inline Doubled reciprocal(Doubled a) noexcept nogil:
    cdef double first = 1 / a.high
    return exact_sum(first, (fma(-a.high, first, 1) - a.low * first) * first)
