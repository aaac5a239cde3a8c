from solver.presolve.remainder cimport Remainder

cdef int substitute_free_columns(Remainder model) except -1
