from solver.qp.interior_iterate cimport InteriorPoint


cdef int choose_start(InteriorPoint point, double* rhs, double* solution, bint deep) except -1 nogil
cdef void lean_to(InteriorPoint point, const double* x, const double* y, double share, double* work) noexcept
