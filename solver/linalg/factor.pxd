from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace
from solver.watch cimport Watch


cdef class Factor:
    cdef readonly Sparse graph
    cdef Watch watch
    cdef Workspace memory
    cdef readonly int size
    cdef public int negative   # pivots below zero
    cdef public int repaired   # pivots that were lost in rounding or had the wrong sign, and were replaced
    # Rough costs, in units of one sparse multiply-add, by which callers choose between their ways.
    cdef public double factor_cost, solve_cost, work

    cpdef int load_values(self) except -1
    cpdef int factorize(self, diagonal, present, int positive, bint trust_signs) except -1
    cdef int solve_into(self, const double* b, double* x) except -1
    cpdef double change_cost(self, int node)
    cpdef bint add_node(self, int node, double diagonal) except -1
    cpdef bint delete_node(self, int node) except -1
