from solver.autodiff.tape cimport Tape


cdef struct Form:
    double lo, hi  # its range
    bint convex, concave  # on its domain, which is then convex too
    bint log_convex  # whether its logarithm is convex, as for a sum of exponentials
    bint root_convex  # whether its square root is convex, as for a sum of squares
    bint homogeneous  # linear, with no constant
    # With u the function numbered `name`, it is c · u for a constant c of the sign `side` (0 for a constant).
    Py_ssize_t name
    int side
    # MULTIPLE: just that. RATIO: that over a positive concave function. LOGARITHM: a log of either, plus c.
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
