cdef class Watch:
    cdef double began, limit, next_beat
    cdef object heartbeat
    cdef public str activity

    cpdef double seconds(self)
    cpdef int tick(self) except -1
