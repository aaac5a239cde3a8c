from solver.linalg.kkt cimport KKT
from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace
from solver.model.polyhedron cimport Polyhedron
from solver.qp.projection.dual_search cimport DualSearch
from solver.clock cimport Clock


cdef class DualActiveSet:
    cdef KKT kkt
    cdef Clock clock
    cdef DualSearch search
    cdef Workspace memory
    cdef int n, m
    cdef readonly int steps
    cdef double work, largest_shortfall
    cdef double* x
    cdef double* rhs            # (0, b − Ax on the working rows)
    cdef double* solution
    cdef signed char* sides     # of the rows
    cdef signed char* present

    cdef int begin(self, const double* point, const double* y) except -1
    cdef double choose_working_set(self, bint admit_dropped) noexcept
    cdef void admit_most_violated(self, int room) noexcept
    cdef int find_direction(self) except -1
