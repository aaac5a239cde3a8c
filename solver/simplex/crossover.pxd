from solver.model.polyhedron cimport Polyhedron
from solver.simplex.basis cimport Basis


cdef struct Edge:
    double sign    # in which the entering constraint moves
    double length
    int leaving    # a position in the basis, or −1 if the entering one reaches its own side
    double pivot   # as a share of the largest entry in the column


cdef class Crossover:
    cdef Polyhedron region
    cdef Basis basis
    cdef int n, size
    cdef readonly object values
    cdef object sizes
    cdef double* value
    cdef const double* typical
    cdef readonly int pushes, pivots, lines

    cdef double room(self, int k, double sign) noexcept
    cdef bint is_inactive(self, int k) noexcept
    cdef object inactive(self)
    cdef bint push_one(self, int k, const double* cost) except -1
    cdef Edge ratio_test(self, double sign, double room, double negligible) noexcept
    cdef int move(self, int k, Edge edge) except -1
