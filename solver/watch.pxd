cdef class Watch:
    cdef double began, next_beat
    cdef public double limit
    cdef object heartbeat
    cdef readonly long inner_iterations
    cdef public object tracer

    cpdef double seconds(self)
    cpdef int tick(self) except -1
    cpdef int count(self, stage) except -1
