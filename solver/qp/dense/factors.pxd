from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace


cdef class Factors:
    cdef int n, stride
    cdef int active     # q, the number of N's columns
    cdef Workspace memory
    cdef double* J
    cdef double* R
    cdef double* d      # Jᵀa for the last normal a
    cdef double outside, whole  # ‖d₂‖² and ‖d‖²
    cdef double* work
    cdef double* spare

    cdef bint factorize(self, Sparse H, double sense, const double* shift, double least) noexcept
    cdef void invert(self) noexcept
    cdef void gather_row(self, int j) noexcept
    cdef void project(self, const int* index, const double* value, int count) noexcept
    cdef bint is_dependent(self) noexcept
    cdef void dual_direction(self, double* r) noexcept
    cdef void move(self, double* x, double step) noexcept
    cdef void add(self, double* x, double step) noexcept
    cdef void drop(self, int place) noexcept
    cdef void solve(self, double* dual, double* primal) noexcept
