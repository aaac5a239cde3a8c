from solver.presolve.remainder cimport Remainder

cdef int reduce_row(Remainder model, int i) except -1
