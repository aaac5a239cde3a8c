from solver.linalg.kkt cimport KKT
from solver.linalg.workspace cimport Workspace
from solver.model.polyhedron cimport Polyhedron


cdef class FacePoint:
    cdef KKT kkt
    cdef Polyhedron region
    cdef Workspace memory
    cdef const double* c
    cdef int n, size
    cdef double objective_unit, constant
    cdef double* value      # (x, s), where s stands for Ax and keeps within the rows' sides
    cdef double* dual       # (z, y)
    cdef double* residual   # (Aᵀy + z − ∇f, s − Ax)
    cdef double* terms      # the size of each row's terms
    cdef signed char* sides
    cdef double x_size, y_size
    cdef double noise       # a residual within this share of its terms counts as zero
    # Set by `measure`. The errors are relative as in the optimality check, and the raw one counts noise too.
    cdef double primal_error, dual_error, raw_error
    cdef double objective
    cdef double merit, primal_merit  # the length of the residual in typical sizes, and of its primal part

    cdef void begin(self, const double* x, const double* y, const signed char* sides) noexcept nogil
    cdef signed char guess_side(self, int k) noexcept nogil
    cdef void measure(self) noexcept nogil
    cdef tuple answer(self)
