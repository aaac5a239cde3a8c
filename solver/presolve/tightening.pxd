from solver.presolve.remainder cimport Remainder

cdef int drop_implied_rows(Remainder model) except -1
cdef int fix_dominated_columns(Remainder model) except -1
