from solver.qp.interior_iterate cimport InteriorIterate


cdef int choose_start(InteriorIterate point, double* rhs, double* solution, bint deep) except -1 nogil
cdef void lean_to(InteriorIterate point, const double* x, const double* y, double share, double* work) noexcept
