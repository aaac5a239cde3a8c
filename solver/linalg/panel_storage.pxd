from solver.linalg.ldl cimport LDL
from solver.linalg.panel_pattern cimport PanelPattern
from solver.linalg.simd cimport Simd
from solver.linalg.subtrees cimport Subtrees


cdef struct Scratch:
    # One thread's.
    Simd* sums    # by row, the updates of the panel at hand; all zero between panels
    int* place    # of each row in the supernode at hand, counted from 1; 0 if it is not there
    int* places   # those of an update's rows
    Simd* packed  # the other factor of a product
    double* x     # in a solve


cdef class PanelStorage(LDL):
    cdef PanelPattern layout
    cdef Simd* values       # the panels', by a row's place and its panel's shift
    cdef double* magnitude  # of the terms in each pivot
    cdef int threads
    cdef Subtrees subtrees  # None with one thread
    cdef Scratch* scratch
