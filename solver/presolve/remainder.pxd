from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace
from solver.presolve.lines cimport Line, Lines
from solver.presolve.postsolve cimport PostsolveStack, Reduction
from solver.clock cimport Clock


cdef inline double rounding_of(double terms) noexcept:
    """The rounding error of a sum whose terms have this total size."""
    return 2e-14 * terms


cdef class Remainder:
    cdef Lines matrix
    cdef Line* line
    cdef PostsolveStack postsolve
    cdef Workspace memory
    cdef Clock clock
    cdef Sparse A, Q
    cdef int n, size, changes
    cdef Py_ssize_t looked  # entries visited since the clock was last checked
    cdef double constant
    cdef object units
    # For each column:
    cdef double* cost
    cdef double* shift         # the part of its cost that came from substituted columns
    cdef signed char* linear
    # For each line:
    cdef double* low
    cdef double* high
    cdef double* moved         # the size of the terms that went into its sides
    cdef signed char* gone
    cdef signed char* stale    # whether it has changed since the sweep last looked at it

    cdef int look_at(self, int k) except -1
    cdef void touch(self, int k) noexcept
    cdef void drop(self, int k) noexcept
    cdef void move_sides(self, int k, double term, double terms) noexcept
    cdef int fix(self, int j, double value, int sign) except -1
    cdef void tighten(self, Reduction* step, double low, double high) noexcept
    cdef int add_equation(self, int k, int equation, double factor) except -1
    cdef int note_activity(self, int i) except -1
    cdef int substitute(self, int j, int i, double side) except -1
    cdef bint is_pivot(self, int i, int p) except -1
    cdef int contradict(self, duals) except -1
    cdef int contradict_by(self, int i, double y, int other, double other_y) except -1
