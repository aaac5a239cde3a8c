from solver.clock cimport Clock
from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace
from solver.model.polyhedron cimport Polyhedron
from solver.simplex.basis cimport Basis


cdef class ComplementaryBasis:
    cdef Workspace memory
    cdef Clock clock
    cdef Sparse H, M
    cdef Polyhedron region
    cdef Basis basis
    cdef const double* c
    cdef int n, size
    cdef readonly bint has_basis
    cdef readonly double work
    # For each unknown:
    cdef double* point
    cdef double* low   # its limits, which follow from where its partner is
    cdef double* high
    cdef double* doubt  # the distance beyond a limit that is put down to rounding
    cdef double* residual
    cdef double typical_value, typical_dual

    cdef inline int partner(self, int q) noexcept:
        return q + self.size if q < self.size else q - self.size

    cdef inline bint is_value(self, int q) noexcept:
        return q < self.n or q >= self.size + self.n

    cdef void load(self, const double* x, const double* y, const double* z) noexcept
    cdef bint choose_basis(self, double budget) except -1
    cdef bint refactorize(self) except -1
    cdef bint factorize(self, chosen) except -1
    cdef void set_limits(self, int q) noexcept
    cdef void solve_basics(self) noexcept
    cdef tuple answer(self)
