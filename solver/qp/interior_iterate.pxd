from solver.linalg.kkt cimport KKT
from solver.linalg.workspace cimport Workspace
from solver.model.polyhedron cimport Polyhedron


cdef class InteriorIterate:
    cdef KKT kkt
    cdef Polyhedron region
    cdef Workspace memory
    cdef object cost
    cdef const double* c
    cdef int n, size, sides
    cdef double objective_unit, constant
    # One entry for each finite side of an inequality:
    cdef int* constraint
    cdef double* sign            # +1 for a lower side, −1 for an upper
    cdef double* bound
    cdef double* t               # its slack
    cdef double* z               # its multiplier
    cdef double* slack_residual
    cdef signed char* near       # whether it is on the scale of the solution, unlike a bound of 1e10 for none
    cdef signed char* shrinks    # whether it is heading for being active
    # One entry for each constraint:
    cdef double* v               # (x, −y)
    cdef double* values          # (x, Ax)
    cdef double* residual        # (Aᵀy + z − ∇f, b − Ax on the equalities)
    cdef signed char* present    # neither a fixed variable nor a free row
    # Set by `measure`:
    cdef readonly double error, primal_error, dual_error, gap_error
    cdef double gap, shortfall, primal_norm, dual_norm, objective
    cdef double x_size, y_size, x_max, g_max
    cdef double support, leak    # Σ multiplier · side, and ‖Aᵀy + z‖₁

    cdef int list_sides(self) except -1
    cdef void measure(self) noexcept nogil
    cdef double gather_multipliers(self) noexcept nogil
    cdef double measure_variables(self) noexcept nogil
    cdef void measure_rows(self) noexcept nogil
    cdef void shrink_residuals(self, double primal, double dual) noexcept nogil
    cpdef tuple estimate(self)
    cdef void guess_face(self, signed char* face) noexcept nogil
    cdef tuple as_arrays(self, const double* v, const signed char* sides)
