from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace


cdef struct Column:
    Py_ssize_t values  # where its entries below the diagonal begin in the factor's values
    Py_ssize_t rows    # and where their row indices begin in `rows`
    int count
    int parent         # in the elimination tree, or -1


cdef class Symbolic:
    cdef Workspace memory
    cdef readonly int size, supernodes
    cdef readonly Py_ssize_t entries
    cdef readonly double flops
    cdef int* node_at        # pivot position -> node
    cdef int* position_of    # node -> pivot position
    cdef Column* columns
    cdef int* rows
    # The strict lower triangle of the permuted matrix: its pattern, and each entry's place in the graph.
    cdef int* lower_start
    cdef int* lower_index
    cdef int* lower_source
    # Simplicial: the rows of L, as a column and a place in it for each entry.
    cdef Py_ssize_t* row_start
    cdef int* row_column
    cdef int* row_place
    # Supernodal: each supernode's first column, and each column's supernode.
    cdef int* first_column
    cdef int* supernode_of
    cdef int tallest

    cdef int find_tree(self, Sparse graph) except -1
    cdef int count_columns(self, Sparse graph, watch) except -1
    cdef int postorder(self) except -1
    cdef int permute(self, Sparse graph) except -1
    cdef int lay_out_columns(self, Sparse graph) except -1
    cdef int find_supernodes(self) except -1
    cdef int lay_out_supernodes(self, Sparse graph) except -1
