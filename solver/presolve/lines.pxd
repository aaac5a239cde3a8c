from libc.math cimport fabs, isfinite

from solver.linalg.workspace cimport Workspace

cdef enum:
    NONE = -1


cdef struct Entry:
    int other   # the line that crosses here
    int mirror  # the entry's place in that line
    double value


cdef struct Line:
    Entry* entries
    int length, capacity


cdef struct Reach:
    # The minimum activity of ± a line: the sum of its finite terms, their size, and the count of the rest.
    double total, terms
    int infinite


cdef class Lines:
    cdef Workspace memory
    cdef Line* line
    cdef int n, size
    cdef Py_ssize_t entries
    cdef double work     # entries looked at by `add_multiple`
    cdef Entry* spare
    cdef Py_ssize_t room
    cdef int* place      # scratch, which is NONE between uses

    cdef int reserve(self, int k, int capacity) except -1
    cdef int insert(self, int k, int other, double value) except -1
    cdef void remove(self, int k, int p) noexcept
    cdef void clear(self, int k) noexcept
    cdef int find(self, int k, int other) noexcept
    cdef void scatter(self, int k) noexcept
    cdef void unscatter(self, int k) noexcept
    cdef int add_multiple(self, int k, int source, double factor) except -1
    cdef void eliminate(self, int k, int other) noexcept
    cdef Lines with_rows(self, const signed char* wanted)


cdef inline double least_term(double value, int k, const double* low, const double* high) noexcept:
    return value * (low[k] if value > 0 else high[k])


cdef inline Reach reach_of(const Line* line, double sign, const double* low, const double* high,
                           int skipped) noexcept:
    cdef Reach reach = Reach(0, 0, 0)
    cdef double term
    cdef int p
    for p in range(line.length):
        term = least_term(sign * line.entries[p].value, line.entries[p].other, low, high)
        if p == skipped:
            continue
        if isfinite(term):
            reach.total += term
            reach.terms += fabs(term)
        else:
            reach.infinite += 1
    return reach


cdef inline Reach reach_without(Reach whole, const Line* line, double sign, const double* low,
                                const double* high, int p) noexcept:
    """The minimum activity without entry p. If that term dominates, the sum is recomputed."""
    cdef double term = least_term(sign * line.entries[p].value, line.entries[p].other, low, high)
    if not isfinite(term):
        return Reach(whole.total, whole.terms, whole.infinite - 1)
    if fabs(term) > 0.9 * whole.terms and whole.infinite == 0:
        return reach_of(line, sign, low, high, p)
    return Reach(whole.total - term, whole.terms - fabs(term), whole.infinite)


cdef inline double cleaned_sum(double first, double second) noexcept:
    """The sum, or 0 where it is only what rounding leaves of two terms that cancel."""
    cdef double total = first + second
    return 0 if fabs(total) < 4e-15 * fabs(second) else total


cdef inline double cleaned_entry(double first, double second) noexcept:
    """`cleaned_sum` with a wider margin, since an entry that is only rounding would act as a constraint."""
    cdef double total = first + second
    return 0 if fabs(total) < 2e-13 * fabs(second) else total
