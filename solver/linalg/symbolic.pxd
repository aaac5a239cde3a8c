from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace
from solver.clock cimport Clock

cdef enum:
    WIDEST = 128  # columns in a supernode, which then stays in the cache


cdef struct Column:
    Py_ssize_t values  # where its entries below the diagonal begin in the factor's values
    Py_ssize_t rows    # and where their row indices begin in `rows`
    int count
    int stride         # from one value to the next
    int parent         # in the elimination tree, or -1


cdef class Symbolic:
    cdef Workspace memory, scratch
    cdef readonly int size
    cdef readonly Py_ssize_t entries, stored  # the latter with the zeros that the layout adds
    cdef readonly double flops
    cdef int* node_at        # pivot position -> node
    cdef int* position_of    # node -> pivot position
    cdef Column* columns
    cdef int* rows
    # The strict lower triangle of the permuted matrix: its pattern, and each entry's place in the graph.
    cdef int* lower_start
    cdef int* lower_index
    cdef int* lower_source

    cdef int analyse(self, Sparse graph, Clock clock) except -1 nogil
    cdef int find_tree(self, Sparse graph) except -1 nogil
    cdef int count_columns(self, Sparse graph, Clock clock) except -1 nogil
    cdef int postorder(self) except -1 nogil
    cdef int renumber(self, const int* place) except -1 nogil
    cdef int permute(self, Sparse graph) except -1 nogil
    cdef int lay_out(self, Sparse graph) except -1 nogil


cdef class Supernodes(Symbolic):
    cdef readonly int supernodes
    cdef int* first_column  # of each supernode
    cdef int* supernode_of
    cdef int tallest

    cdef bint continues(self, int j) noexcept nogil
    cdef int find_supernodes(self) except -1 nogil
    cdef int list_rows(self, Sparse graph) except -1 nogil
