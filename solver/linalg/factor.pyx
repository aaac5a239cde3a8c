"""What the solver asks of a factorization."""

import numpy as np

from libc.math cimport INFINITY

from solver.linalg.sparse cimport Sparse, doubles
from solver.linalg.workspace cimport Workspace
from solver.watch cimport Watch


cdef class Factor:
    """LDLᵀ of a symmetric matrix whose off-diagonal entries are `graph`, on a subset of its nodes.

    A node that is not present has no row and no column, and its entry of a solution is 0.
    """

    def __init__(self, Sparse graph, Watch watch):
        self.graph, self.watch, self.size = graph, watch, graph.columns
        self.memory = Workspace()

    cpdef int load_values(self) except -1:
        """Take note that the graph's values have changed."""
        return 0

    cpdef int factorize(self, diagonal, present, int positive, bint trust_signs) except -1:
        """Factor afresh. The pivots of the nodes below `positive` should be positive, the others negative.

        With `trust_signs` the matrix is known to be quasi-definite, so a pivot of the other sign is rounding
        error and is repaired. Without it, such a pivot stands and `negative` gives the inertia.
        """
        raise NotImplementedError

    cdef int solve_into(self, const double* b, double* x) except -1:
        cdef const double[::1] solution = self.solve(np.array(<double[:self.size]> <double*> b))
        cdef int k
        for k in range(self.size):
            x[k] = solution[k]
        return 0

    def solve(self, b):
        raise NotImplementedError

    cpdef double change_cost(self, int node):
        """About what adding or deleting the node costs."""
        return INFINITY

    cpdef bint add_node(self, int node, double diagonal) except -1:
        """Give the node its row and column. After False, factorize afresh."""
        return False

    cpdef bint delete_node(self, int node) except -1:
        """Take the node's row and column away. After False, factorize afresh."""
        return False
