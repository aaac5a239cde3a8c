from solver.linalg.sparse cimport Sparse
from solver.linalg.symbolic cimport Symbolic


cdef struct Panel:
    # Up to four adjacent columns, stored by rows: its own four, and then `below` more. A narrower panel leaves
    # its first lanes empty.
    int first    # the column that lane 0 would hold
    int width
    int row      # where its rows begin in `rows`
    int below
    int updates  # where its list of them ends


cdef struct Update:
    # What a panel takes from an earlier one, whose rows from `row` to `end` are in or below the panel.
    int row, end
    int first  # as in the earlier panel
    int lanes  # a bit for each of the panel's columns that is among those rows


cdef class PanelPattern(Symbolic):
    cdef readonly int singles, panel_count
    cdef int* single_start  # in `rows` and in the values alike
    cdef int* targets       # for each pair of entries in a single column, where their product goes
    cdef int* lower_target  # where each entry of the matrix goes
    cdef Panel* panels
    cdef Update* updates
    cdef int panel_rows     # where the panels' rows begin, and their values, four to a row
    cdef readonly Py_ssize_t pairs
    cdef readonly double panel_work

    cdef int bundle_leaves(self, Sparse graph, int* leader, int* width, int* height) except -1 nogil
    cdef int group_columns(self, int* leader, int* width) except -1 nogil
    cdef int arrange(self, int* leader, const int* width, const int* height, int* top) except -1 nogil
    cdef int allot(self) except -1 nogil
    cdef int list_rows(self, Sparse graph, const int* top) except -1 nogil
    cdef int find_targets(self) except -1 nogil
