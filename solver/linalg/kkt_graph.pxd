from solver.linalg.sparse cimport Sparse


cdef Sparse join(Sparse H, Sparse A)
cdef object separable_variables(Sparse graph, int n)
