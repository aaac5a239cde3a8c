from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace

cdef enum:
    WINDOW = 512  # columns at the most, so that their products stay in the first cache


cdef struct Slice:
    int length
    short[4] columns  # within the window


cdef struct Window:
    int first, slice
    Py_ssize_t entry


cdef class Sliced:
    cdef Workspace memory
    cdef readonly int columns
    cdef int count       # of the windows, after which one more marks the end
    cdef Window* windows
    cdef Slice* slices
    cdef int* index
    cdef double* value

    cdef int lay_out(self, Sparse A) except -1
    cdef void fill(self, Sparse A) noexcept
    cdef int part_begins(self, int part, int parts) noexcept nogil
    cdef void multiply_window(self, int window, const double* y, double* out) noexcept nogil
