from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace

cdef enum Kind:
    FIXED_VARIABLE
    SINGLETON_ROW
    DUPLICATE_ROW
    FORCING_ROW
    SINGLETON_COLUMN


cdef struct Reduction:
    Kind kind
    int row
    int other        # the column; for a duplicate, the row that stays
    double factor    # the entry; a duplicate's ratio to the row that stays; a forcing row's side
    double low, high  # the bounds that it supplied (NaN if none); a singleton column's row's; a fixed value
    double shift     # what a singleton column's cost adds to its row's dual


cdef class Record:
    cdef Workspace memory
    cdef Sparse A, rows
    cdef int n, m, count
    cdef Reduction* reductions
    cdef int* removed_at     # for each column, the reduction that took it out, or n + m if none did
    cdef double* low         # the bounds as they stand, of the variables and then the rows
    cdef double* high
    cdef readonly object kept_columns, kept_rows

    cdef void restore_variable(self, const Reduction* step, double* x, const double* y) noexcept
    cdef void restore_dual(self, int at, const double* x, double* y, double* z) noexcept
    cdef void add_dual(self, int i, double change, double* y, double* z) noexcept
