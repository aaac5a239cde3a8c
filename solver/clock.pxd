cdef class Clock:
    cdef double began, next_beat, next_tick
    cdef public double limit
    cdef public int threads
    cdef public double most_flops  # of one factorization
    cdef object heartbeat
    cdef readonly long inner_iterations, interior_iterations  # the second are part of the first
    cdef readonly long pdhg_iterations                        # and so are these
    cdef public object tracer

    cpdef double seconds(self)
    cdef int threads_for(self, double work) noexcept nogil
    cpdef int tick(self) except -1
    cdef int poll(self) except -1 nogil
    cdef int count(self, stage, bint is_interior) except -1 nogil
    cdef int trace(self, stage) except -1 with gil
    cdef int tick_with_gil(self) except -1 with gil


cdef inline bint is_long(double entries) noexcept nogil:
    """Whether a loop over a matrix with so many entries repays letting go of the GIL.

    Getting it back from a busy thread takes 5 ms, and handing it to and fro slows both threads.
    """
    return entries > 2000
