from solver.linalg.workspace cimport Workspace
from solver.simplex.active_lines cimport ActiveLines
from solver.simplex.entries cimport Entries
from solver.clock cimport Clock


cdef class Elimination:
    cdef Workspace memory
    cdef int m, width, rank
    cdef ActiveLines columns, rows  # the values are in the columns
    cdef double* largest     # in each column, or −1 if that is to be found again
    cdef double* negligible  # the size at which what is left of each column counts as zero
    cdef int* place          # of each row among the multipliers of the present step, or −1
    cdef int* seen
    cdef double work
    # The result, a step at a time:
    cdef int* pivot_row
    cdef int* pivot_column
    cdef double* pivot
    cdef Entries lower, upper  # the columns of L by row, and the rows of U by column
    cdef int* lower_start
    cdef int* upper_start

    cdef int run(self, Clock clock) except -1
    cdef double largest_in(self, int j) noexcept
    cdef bint find_pivot(self, int* row, int* column) noexcept
    cdef void discard(self, int j) noexcept
    cdef int eliminate(self, int row, int column) except -1
    cdef int update(self, int j, double factor) except -1
