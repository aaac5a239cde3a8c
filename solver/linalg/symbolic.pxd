from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace


cdef struct Column:
    Py_ssize_t values  # where its entries below the diagonal begin in the factor's values
    Py_ssize_t rows    # and where their row indices begin in `rows`
    int count
    int parent         # in the elimination tree, or -1


cdef struct Run:
    # Entries of one row in up to four adjacent columns, which have the same pattern below that row.
    Py_ssize_t values  # where the first column's entry is
    int column
    int below          # entries under each
    int stride         # from there to the second column's; each further stride is 1 less
    int width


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
    # Simplicial: the rows of L.
    cdef Py_ssize_t* row_start
    cdef Run* runs
    # Supernodal: each supernode's first column, and each column's supernode.
    cdef int* first_column
    cdef int* supernode_of
    cdef int tallest

    cdef int find_tree(self, Sparse graph) except -1
    cdef int count_columns(self, Sparse graph, watch) except -1
    cdef int postorder(self) except -1
    cdef int permute(self, Sparse graph) except -1
    cdef bint continues(self, int j) noexcept
    cdef int lay_out_columns(self, Sparse graph) except -1
    cdef int find_supernodes(self) except -1
    cdef int lay_out_supernodes(self, Sparse graph) except -1
