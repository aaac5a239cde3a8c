from solver.linalg.sparse cimport Sparse
from solver.linalg.workspace cimport Workspace
from solver.simplex.entries cimport Entries
from solver.simplex.scattered cimport Scattered
from solver.clock cimport Clock

cdef enum:
    MOST_UPDATES = 3000


cdef class Basis:
    cdef Workspace memory
    cdef Clock clock
    cdef Sparse A, L, U, L_transposed, U_transposed
    cdef int n, m
    cdef int* head        # position -> constraint
    cdef int* position    # constraint -> position, or −1
    cdef int* row_at      # position -> row of A
    cdef int* place       # row of A -> position
    cdef double* diagonal
    cdef Scattered vector  # what the solves work on
    cdef double factor_cost
    # The product form: for each update its position, the constraint that left, its pivot and its column.
    cdef int updates, most_updates
    cdef int[MOST_UPDATES] replaced, left
    cdef double[MOST_UPDATES] pivots
    cdef int[MOST_UPDATES + 1] eta_start
    cdef Entries etas
    cdef double eta_work
    cdef int[MOST_UPDATES + 1] reached  # the positions that a row has nonzeros at, while the updates are applied
    cdef signed char* is_reached

    cdef int factorize(self, chosen, double dependence) except -1
    cdef void solve_column(self, int k) noexcept
    cdef void solve(self) noexcept
    cdef double eta_entry(self, int update, int at) noexcept
    cdef int solve_row(self, int at) except -1
    cdef int replace(self, int at, int k) except -1
    cdef void rewind(self) noexcept
    cdef bint is_worn(self) noexcept
