from solver.presolve.remainder cimport Remainder

cdef int sparsify(Remainder model) except -1
cdef int drop_dependent_equations(Remainder model) except -1
