cimport cython

from io_formats.nl.records cimport Records
from solver.autodiff.graph cimport Graph

cdef enum:
    CODES = 81  # operators are numbered below this
    UNDEFINED = -1


@cython.final
cdef class Expressions:
    cdef Records records
    cdef Graph graph
    cdef int[::1] variables  # the node of each, defined ones too
    cdef int[:, ::1] waiting  # the unfinished operators, innermost last
    cdef int[::1] operands  # those that they have so far
    cdef int depth, top  # how much of the two is in use

    cdef int read(self, int function) except -1
    cdef int variable(self, int index) except -1
    cdef int _open_operator(self) except -1
    cdef int _leaf(self, int letter) except -1
    cdef int _push(self, int node) except -1
    cdef int _build(self, int code, int first) except -1
    cdef int _reduce(self, int op, int first, double empty) except -1
