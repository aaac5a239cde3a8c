from solver.autodiff.tape cimport Tape


cdef class NodeGradients:
    cdef Tape tape
    cdef object point  # at which the values were last computed
    cdef readonly object starts, indices, values
    cdef object varying, scratch
    cdef int* start
    cdef int* index
    cdef double* value
    cdef double* dense

    cdef int find_pattern(self, needed, Py_ssize_t entry_limit, double work_limit) except -1
    cdef object with_gradients(self, bint varying)
    cdef int compute(self, nodes) except -1
    cdef int update(self, x) except -1
