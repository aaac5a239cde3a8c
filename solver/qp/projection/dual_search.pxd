from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace
from solver.model.polyhedron cimport Polyhedron
from solver.linalg.breakpoints cimport Breakpoints


cdef class DualSearch:
    cdef Workspace memory
    cdef Breakpoints breaks
    cdef Polyhedron region
    cdef Sparse rows
    cdef double* u          # z + Aᵀy, whose clipping is x
    cdef double* y
    cdef double* delta      # the direction in y
    cdef double* side       # the side that each working row is held to
    cdef double* velocity   # Aᵀ delta
    cdef double* origin     # u at length 0, had it always had its present velocity
    cdef double* moved      # the change of y
    cdef signed char* free
    cdef signed char* dropped
    cdef double slope, curvature, length
    cdef int events

    cdef int run(self, const signed char* sides, const double* shortfall, double proximal) except -1
    cdef void schedule_column(self, int j) noexcept
    cdef double next_crossing(self, int j) noexcept
    cdef void drop_row(self, int i, double proximal) noexcept
