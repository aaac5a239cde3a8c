cdef class Sides:
    cdef readonly int n
    cdef readonly object lower, upper, k, sign, bound, damping, present, moves
    cdef int size, count
    cdef const double* low
    cdef const double* high
    cdef int* owner
    cdef double* signs
    cdef double* bounds
    cdef double* dampings
    cdef signed char* is_present
    cdef signed char* can_move

    cdef int add_side(self, int s, int k, double sign, double bound) noexcept
