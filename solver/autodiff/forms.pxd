from solver.autodiff.tape cimport Tape


cdef struct Form:
    double lo, hi  # its range
    bint convex, concave  # on its domain, which is then convex too
    bint log_convex  # as a sum of exponentials is
    bint root_convex  # as a sum of squares is
    bint homogeneous  # linear, with no constant
    # It is a multiple of the function `name`, of the sign `side`, ...
    Py_ssize_t name
    int side
    # ... or that over a positive concave function (RATIO), or a logarithm of either plus a constant.
    int kind


cpdef int trend(int op, Form a, Form b, int argument) noexcept


cdef class Forms:
    cdef readonly object products
    cdef Tape tape
    cdef bint loosened
    cdef bytearray space
    cdef Form* form

    cdef Form second(self, int k) noexcept
    cdef Form sum(self, int k, const signed char* degree, signed char* products) noexcept
