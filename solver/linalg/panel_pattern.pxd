from solver.linalg.sparse cimport Sparse
from solver.linalg.symbolic cimport Symbolic

cdef enum:
    DEEPEST = 30  # panels in a supernode: enough for a fast product, and few enough to stay in the cache


cdef struct Panel:
    # Up to four adjacent columns, stored by rows: its own four, and then `below` more. A narrower panel leaves
    # its first lanes empty.
    int first  # the column that lane 0 would hold
    int width
    int row    # where its rows begin in `rows`
    int below
    int shift  # from a place in `rows` to that of the row's four values


cdef struct Supernode:
    # Adjacent panels that share a list of rows. Only the first may be narrow.
    int panel, depth
    int updates  # where its list of them begins
    float work   # of its elimination, in sparse multiply-adds


cdef struct Update:
    # What a supernode takes from an earlier one, whose rows from `row` to `end` are in or below it.
    int row, end
    int panel    # the earlier one's first
    short depth
    short lanes  # for a supernode of one panel, a bit for each of its columns that is among those rows


cdef class PanelPattern(Symbolic):
    cdef readonly int singles, panel_count, supernode_count
    cdef int bundles        # the first panels, and supernodes
    cdef int* single_start  # in `rows` and in the values alike
    cdef int* targets       # for each pair of entries in a single column, where their product goes
    cdef int* lower_target  # where each entry of the matrix goes
    cdef Panel* panels
    cdef Supernode* supernodes  # and one more, which marks the ends
    cdef Update* updates
    cdef int single_entries
    cdef readonly Py_ssize_t pairs
    cdef readonly double panel_work

    cdef bint chain_siblings(self) except -1 nogil
    cdef int bundle_leaves(self, Sparse graph, int* leader, int* width, int* height) except -1 nogil
    cdef int group_columns(self, int* leader, int* width) except -1 nogil
    cdef int arrange(self, int* leader, const int* width, const int* height, int* top) except -1 nogil
    cdef int find_supernodes(self, int* top) except -1 nogil
    cdef int allot(self) except -1 nogil
    cdef int list_rows(self, Sparse graph, const int* top) except -1 nogil
    cdef void count_work(self) noexcept nogil
    cdef int find_targets(self) except -1 nogil
