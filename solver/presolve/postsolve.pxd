from solver.linalg.sparse cimport Sparse
from solver.presolve.lines cimport Entry, Line

# What each kind keeps in a Reduction. A side that the reduction did not supply is NaN.
cdef enum Kind:
    FIXED_COLUMN      # line, its entries; low: its value; factor: the sign of its dual, or 0 for any; cost
    IMPLIED_BOUND     # line: the row; other: the column; factor: their entry; low, high: the bounds supplied.
                      # In a doubleton, the other column's entry, and its values there as other_low and _high.
    FORCING_ROW       # line, its entries; factor: +1 at its upper side, −1 at its lower
    PARALLEL_ROW      # line = factor · other; low, high: the sides supplied to the other
    PARALLEL_COLUMN   # line = factor · other; the bounds of both
    ROW_SUM           # line += factor · other, which is an equation
    ACTIVITY          # the entries that were left in the row of the FREE or SLACK_COLUMNs just before
    FREE_COLUMN       # line, its bounds; other: the row, held at other_low; factor: their entry; cost: yᵢ
    SLACK_COLUMN      # line, its bounds; other: the row, with its sides; factor: their entry


cdef struct Reduction:
    Kind kind
    int line, other, length
    Py_ssize_t first  # of its `length` saved entries
    double factor, cost, low, high, other_low, other_high


cdef class PostsolveStack:
    cdef int n, size
    cdef Reduction* reductions
    cdef Entry* saved
    cdef Py_ssize_t count, capacity, saved_count, saved_capacity
    # Of the reduced model:
    cdef Sparse A
    cdef object lower, upper, cost_shifts
    cdef readonly object kept_columns, kept_rows

    cdef Reduction* note(self, Kind kind, int line, int other, double factor) except NULL
    cdef int save(self, const Entry* entries, int length) except -1
    cdef void undo(self, double* x, double* dual, const double* gradient) noexcept
