from solver.presolve.remainder cimport Remainder

cdef int merge_parallel_lines(Remainder model) except -1
