from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace
from solver.clock cimport Clock


cdef class Factor:
    cdef readonly Sparse graph
    cdef Clock clock
    cdef Workspace memory
    cdef readonly int size
    cdef public int negative   # pivots below zero
    cdef public int repaired   # pivots that were lost in rounding or had the wrong sign, and were replaced
    cdef public bint drops     # whether a row whose pivot is mostly rounding is taken for dependent, and dropped
    # Rough costs, in units of one sparse multiply-add, by which callers choose between algorithms.
    cdef public double factor_cost, solve_cost, work

    cpdef int load_values(self) except -1
    cdef int factor_from(self, const double* diagonal, const signed char* present, int positive,
                         bint trust_signs) except -1 nogil
    cdef int solve_into(self, const double* b, double* x) except -1 nogil
    cdef double cost_of_change(self, int node) except -1 nogil
    cdef bint insert(self, int node, double diagonal) except -1 nogil
    cdef bint remove(self, int node) except -1 nogil


cdef inline double factor_rounding(int entries) noexcept nogil:
    """The share of a diagonal entry that Cholesky's factor loses, in a column of so many entries."""
    return 16 * 2.220446049250313e-16 * (16 + entries)
