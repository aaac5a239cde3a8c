cdef class Watch:
    cdef double began, limit, next_beat
    cdef object heartbeat

    cpdef double seconds(self)
    cpdef int tick(self) except -1
