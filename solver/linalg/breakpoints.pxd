from solver.linalg.workspace cimport Workspace


cdef class Breakpoints:
    cdef Workspace memory
    cdef int count
    cdef double* time
    cdef int* heap
    cdef int* place

    cdef void build(self, int size) noexcept nogil
    cdef void reschedule(self, int k, double time) noexcept nogil
    cdef void sink(self, int at) noexcept nogil
