from solver.presolve.remainder cimport Remainder

cdef int reduce_column(Remainder model, int j) except -1
