"""What the solver asks of a factorization."""

import numpy as np

from libc.string cimport memcpy

from solver.linalg.sparse cimport Sparse, doubles
from solver.linalg.workspace cimport Workspace
from solver.clock cimport Clock


cdef class Factor:
    """LDLᵀ of a symmetric matrix whose off-diagonal entries are `graph`, on a subset of its nodes.

    A node that is not present has no row and no column, and its entry of a solution is 0. Each operation has
    a form for Python and one for compiled code without the GIL. Here the second calls the first, which a
    factor in Python supplies; `LDL` has it the other way round.
    """

    def __init__(self, Sparse graph, Clock clock):
        self.graph, self.clock, self.size = graph, clock, graph.columns
        self.memory = Workspace()

    cpdef int load_values(self) except -1:
        """Take note that the graph's values have changed."""
        return 0

    def factorize(self, diagonal, present, int positive, bint trust_signs):
        """Factor afresh. The pivots of the nodes below `positive` should be positive, the others negative.

        With `trust_signs` the matrix is known to be quasi-definite, so a pivot of the other sign is rounding
        error and is repaired. Without it, such a pivot stands and `negative` gives the inertia.
        """
        raise NotImplementedError

    def solve(self, b):
        raise NotImplementedError

    def change_cost(self, int node):
        """About what adding or deleting the node costs."""
        raise NotImplementedError

    def add_node(self, int node, double diagonal):
        """Give the node its row and column. After False, factorize afresh."""
        raise NotImplementedError

    def delete_node(self, int node):
        """Take the node's row and column away. After False, factorize afresh."""
        raise NotImplementedError

    cdef int factor_from(self, const double* diagonal, const signed char* present, int positive,
                         bint trust_signs) except -1 nogil:
        with gil:
            self.factorize(copied(diagonal, self.size), np.frombuffer((<char*> present)[:self.size], np.int8),
                           positive, trust_signs)
        return 0

    cdef int solve_into(self, const double* b, double* x) except -1 nogil:
        with gil:
            solution = self.solve(copied(b, self.size))
            memcpy(x, doubles(solution, self.size), self.size * sizeof(double))
        return 0

    cdef double cost_of_change(self, int node) except -1 nogil:
        with gil:
            return self.change_cost(node)

    cdef bint insert(self, int node, double diagonal) except -1 nogil:
        with gil:
            return self.add_node(node, diagonal)

    cdef bint remove(self, int node) except -1 nogil:
        with gil:
            return self.delete_node(node)


cdef object copied(const double* values, int size):
    array = np.empty(size)
    memcpy(doubles(array, size), values, size * sizeof(double))
    return array
