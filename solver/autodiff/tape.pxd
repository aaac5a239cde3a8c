from solver.autodiff.determinant cimport Determinant
from solver.autodiff.graph cimport Graph


cdef enum Stage:
    NOTHING, EVALUATED, LINEARIZED, REVERSED


cdef class Tape:
    cdef readonly int n, m, size, edges
    cdef readonly object ops, degrees, origins, starts, children, outputs, values, partials, adjoints
    cdef readonly object constants
    cdef readonly list determinants
    cdef readonly bint has_kinks
    cdef bint steep  # whether some partial derivative is not finite
    cdef list arrays
    cdef Stage stage
    cdef signed char* op
    cdef signed char* node_degree
    cdef signed char* is_dense  # whether the children follow one another, as in the row of a dense matrix
    cdef int* start
    cdef int* child
    cdef int* output
    cdef double* constant
    cdef double* value
    cdef double* partial
    cdef double* second
    cdef double* adjoint
    cdef double* seed
    cdef double* tangent
    cdef double* adjoint_tangent

    cdef int allocate(self, int size, int edges) except -1
    cdef int copy_nodes(self, Graph graph, images) except -1
    cdef int finish(self, outputs) except -1
    cdef Determinant determinant(self, int k)
    cdef int evaluate(self, x) except -1
    cdef int linearize(self, x) except -1
    cdef int reverse(self, x, weights) except -1
    cdef void sweep_tangents(self) noexcept
    cdef void sweep_adjoint_tangents(self) noexcept
    cdef bint has_pole(self, int k, int e) noexcept
