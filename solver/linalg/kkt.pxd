from solver.linalg.factor cimport Factor
from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace
from solver.clock cimport Clock


cdef class KKT:
    cdef readonly int n, m, size
    cdef readonly Sparse H, graph
    cdef readonly Factor factor
    cdef readonly object analysis
    cdef readonly int factorizations
    cdef readonly bint is_double_double    # whether the factor is in double-double
    cdef bint is_large            # whether work on it lets go of the GIL
    cdef Factor other_factor
    cdef Clock clock
    cdef Workspace memory
    cdef double* curvature        # the diagonal of H, with any shift
    cdef double* diagonal         # of the system that is to be solved
    cdef double* regularized      # of the one that is factored
    cdef double* weight           # each node's share of a shift, ρ or σ: 1 unless `weigh` has set it
    cdef signed char* present
    cdef bint on_face             # whether the factor is that of a face, and so can follow a change of face
    cdef double rho, sigma
    cdef int modifications        # of the factor since it was made
    cdef int refinements          # in the last solve
    cdef double* residual
    cdef double* directions
    cdef double* images
    cdef double* product          # after `solve_refined`: the whole K times the solution, absent rows too

    cpdef int set_double_double(self, bint wanted) except -1
    cdef void weigh(self) noexcept nogil
    cdef int factorize(self, double rho, double sigma, bint trust_signs) except -1 nogil
    cdef int move_to_face(self, const signed char* wanted, double rho, double sigma) except -1 nogil
    cdef int factorize_face(self, const signed char* wanted, double rho, double sigma,
                            bint trust_signs) except -1 nogil
    cdef bint follow(self, const signed char* wanted) except -1 nogil
    cdef void multiply(self, const double* v, double* out) noexcept nogil
    cdef double solve_refined(self, const double* b, double* v, double tol_x, double tol_y,
                              int steps) except -1 nogil
    cdef double measure(self, const double* b, double tol_x, double tol_y) noexcept nogil
    cdef double weighted_inner(self, const double* u, const double* v, double tol_x, double tol_y) noexcept nogil


cdef inline double euclidean_sigma() noexcept nogil:
    """The σ of the system with the identity for H, whose rows are equilibrated."""
    return 1e-10
