from solver.linalg.panel_pattern cimport PanelPattern
from solver.linalg.workspace cimport Workspace


cdef struct Span:
    int first, end  # supernodes
    int part        # that takes it in a solve
    double work


cdef class Subtrees:
    cdef Workspace memory
    cdef Span* spans  # by falling work
    cdef int count
    cdef int* top     # the supernodes that are in none, in their order
    cdef int top_count

    cdef int deal(self, int parts) except -1
