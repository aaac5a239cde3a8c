"""LDLᵀ on single columns and strips of four, which needs no BLAS.

A strip's row is one vector. So an update goes to any row at the price of a dense one, and the few columns
that a sparse factor's supernodes have are enough to keep the processor busy.
"""

from libc.math cimport fabs
from libc.string cimport memset

from solver.linalg.simd cimport LANES, Quad, lane, lane_sum, lane_sums, quad, quad_at, sizes_of, wide
from solver.linalg.ldl cimport LDL, settle_pivot
from solver.linalg.panel_pattern cimport QuadPattern, Strip, Update
from solver.linalg.sparse cimport Sparse
from solver.clock cimport Watch

cdef enum:
    UPDATES_PER_TICK = 1024

cdef double[LANES] NO_ROW = [0, 0, 0, 0]


cdef class QuadLDL(LDL):
    cdef QuadPattern layout
    cdef double* magnitude  # of the terms in each pivot
    cdef Quad* sums         # by row, the updates of the strip at hand
    cdef Quad* strip_values  # by place in the pattern's `rows`

    def __init__(self, Sparse graph, QuadPattern pattern, Watch watch):
        super().__init__(graph, pattern, watch)
        self.layout, self.magnitude = pattern, self.by_column()
        cdef int spared = pattern.singles - LANES
        self.sums = <Quad*> self.memory.zeroed(self.size - spared, sizeof(Quad)) - spared
        self.strip_values = quad_at(self.L + pattern.strip_rows) - pattern.strip_rows
        self.solve_cost = 0.8 * (pattern.stored + pattern.strip_rows) + 8 * self.size
        self.factor_cost = 1.5 * pattern.strip_work + pattern.pairs + 2 * pattern.stored + 10 * self.size

    cdef int eliminate(self) except -1 nogil:
        """The single columns pass their updates on at once. Each strip then gathers its own."""
        cdef int s, first, done = 0, due = UPDATES_PER_TICK
        self.assemble()
        eliminate_singles(self)
        for s in range(self.layout.strip_count):
            eliminate_strip(self, &self.layout.strips[s], done)
            done = self.layout.strips[s].updates
            if done > due:
                due = done + UPDATES_PER_TICK
                self.watch.glance()
        return 0

    cdef void assemble(self) noexcept nogil:
        cdef const int* target = self.layout.lower_target
        cdef const int* row = self.layout.lower_index
        cdef const signed char* present = self.present
        cdef const double* lower = self.lower
        cdef double* L = self.L
        cdef int k, p
        memset(L, 0, self.layout.stored * sizeof(double))
        memset(self.sums + self.layout.singles, 0, (self.size - self.layout.singles) * sizeof(Quad))
        if self.all_present:
            for p in range(self.layout.lower_start[self.size]):
                L[target[p]] = lower[p]
        else:
            for p in range(self.layout.lower_start[self.size]):
                L[target[p]] = lower[p] * present[row[p]]
        for k in range(self.size):
            self.magnitude[k] = fabs(self.D[k])

    cdef void substitute(self, double* x) noexcept nogil:
        forward(self, x)
        backward(self, x)


cdef wide eliminate_singles(QuadLDL factor) noexcept nogil:
    cdef const int* start = factor.layout.single_start
    cdef const int* rows = factor.layout.rows
    cdef const int* target = factor.layout.targets
    cdef double* L = factor.L
    cdef double* D = factor.D
    cdef double* magnitude = factor.magnitude
    cdef double inverse, entry, term
    cdef Py_ssize_t j, p, q, end
    for j in range(factor.layout.singles):
        inverse = settle_pivot(factor, j, D[j], magnitude[j]) if factor.present[j] else 0
        end = start[j + 1]
        for p in range(start[j], end):
            entry = L[p] * inverse
            term, L[p] = entry * L[p], entry
            D[rows[p]] -= term
            magnitude[rows[p]] += fabs(term)
            for q in range(p + 1, end):
                L[target[0]] -= entry * L[q]
                target += 1


cdef wide eliminate_strip(QuadLDL factor, const Strip* strip, int first_update) noexcept nogil:
    cdef const int* rows = factor.layout.rows
    cdef Quad* values = factor.strip_values
    cdef Quad* sums = factor.sums
    cdef Quad zero = quad(0, 0, 0, 0), magnitude = quad_at(factor.magnitude + strip.first)[0], row
    cdef double[LANES] inverse
    cdef double[LANES][LANES] block
    cdef Py_ssize_t p
    for p in range(first_update, strip.updates):
        subtract(&factor.layout.updates[p], rows, values, factor.D, sums, &magnitude)
    for p in range(LANES):
        quad_at(block[p])[0] = values[strip.row + p] + sums[strip.first + p]
        sums[strip.first + p] = zero
    factor_block(factor, strip, block, <double*> &magnitude, inverse)
    cdef Quad first = quad(0, block[1][0], block[2][0], block[3][0])
    cdef Quad second = quad(0, 0, block[2][1], block[3][1]), third = quad(0, 0, 0, block[3][2])
    cdef Quad scale = quad(inverse[0], inverse[1], inverse[2], inverse[3])
    values[strip.row + 1] = quad(block[1][0], 0, 0, 0)
    values[strip.row + 2] = quad(block[2][0], block[2][1], 0, 0)
    values[strip.row + 3] = quad(block[3][0], block[3][1], block[3][2], 0)
    for p in range(strip.row + LANES, strip.row + LANES + strip.below):
        row, sums[rows[p]] = values[p] + sums[rows[p]], zero
        row = row - first * lane(row, 0)
        row = row - second * lane(row, 1)
        values[p] = (row - third * lane(row, 2)) * scale


cdef inline void subtract(const Update* update, const int* rows, const Quad* values, const double* D,
                          Quad* sums, Quad* magnitude) noexcept nogil:
    """Subtract an earlier strip's LDLᵀ from the sums, and add to the magnitudes of the pivots."""
    cdef const double* entry = <const double*> (values + update.row)
    cdef const double* a = row_for(&entry, update.lanes & 1)
    cdef const double* b = row_for(&entry, update.lanes >> 1 & 1)
    cdef const double* c = row_for(&entry, update.lanes >> 2 & 1)
    cdef const double* d = row_for(&entry, update.lanes >> 3 & 1)
    cdef Quad[LANES] scaled
    cdef Quad column
    cdef Py_ssize_t k, p
    for k in range(LANES):
        column = quad(a[k], b[k], c[k], d[k])
        scaled[k] = column * D[update.first + k]
        magnitude[0] = magnitude[0] + sizes_of(column * scaled[k])
    for p in range(update.row, update.end):
        entry = <const double*> (values + p)
        sums[rows[p]] = (sums[rows[p]] - scaled[0] * entry[0] - scaled[1] * entry[1] - scaled[2] * entry[2]
                         - scaled[3] * entry[3])


cdef inline const double* row_for(const double** next_row, int is_there) noexcept nogil:
    cdef const double* row = next_row[0] if is_there else <const double*> NO_ROW
    next_row[0] += LANES * is_there
    return row


cdef inline void factor_block(QuadLDL factor, const Strip* strip, double[LANES][LANES] block,
                              double* magnitude, double* inverse) noexcept nogil:
    """Dense LDLᵀ of the strip's own rows, in place."""
    cdef int i, j, k, column
    cdef double entry
    for j in range(LANES):
        column, inverse[j] = strip.first + j, 0
        if j >= LANES - strip.width and factor.present[column]:
            inverse[j] = settle_pivot(factor, column, factor.D[column] + block[j][j], magnitude[j])
        for i in range(LANES - 1, j, -1):
            entry = block[i][j] * inverse[j]
            magnitude[i] += fabs(entry * block[i][j])
            for k in range(j + 1, i + 1):
                block[i][k] -= entry * block[k][j]
            block[i][j] = entry


cdef wide forward(QuadLDL factor, double* x) noexcept nogil:
    """x ← D⁻¹L⁻¹x."""
    cdef const int* start = factor.layout.single_start
    cdef const int* rows = factor.layout.rows
    cdef const double* L = factor.L
    cdef const Quad* values = factor.strip_values
    cdef const Strip* strip
    cdef const double* block
    cdef double a, b, c, d
    cdef Quad own, terms
    cdef Py_ssize_t j, k, p, end
    for j in range(factor.layout.singles):
        a = x[j]
        for p in range(start[j], start[j + 1]):
            x[rows[p]] -= L[p] * a
    for j in range(factor.layout.strip_count):
        strip = &factor.layout.strips[j]
        block, a = <const double*> (values + strip.row), x[strip.first]
        b = x[strip.first + 1] - block[4] * a
        c = x[strip.first + 2] - block[8] * a - block[9] * b
        d = x[strip.first + 3] - block[12] * a - block[13] * b - block[14] * c
        quad_at(x + strip.first)[0] = own = quad(a, b, c, d)
        p, end = strip.row + LANES, strip.row + LANES + strip.below
        while p + LANES <= end:
            terms = lane_sums(values[p] * own, values[p + 1] * own, values[p + 2] * own, values[p + 3] * own)
            for k in range(LANES):
                x[rows[p + k]] -= lane(terms, k)
            p += LANES
        for p in range(p, end):
            terms = values[p] * own
            x[rows[p]] -= lane_sum(&terms)
    for j in range(factor.size):
        x[j] *= factor.inverse[j]


cdef wide backward(QuadLDL factor, double* x) noexcept nogil:
    """x ← L⁻ᵀx. The rows go from the last, since the nearest have only just been found."""
    cdef const int* start = factor.layout.single_start
    cdef const int* rows = factor.layout.rows
    cdef const double* L = factor.L
    cdef const Quad* values = factor.strip_values
    cdef const Strip* strip
    cdef const double* block
    cdef double a, b, c, d
    cdef Quad even, odd
    cdef Py_ssize_t j, p, first
    for j in range(factor.layout.strip_count - 1, -1, -1):
        strip = &factor.layout.strips[j]
        first, p = strip.row + LANES, strip.row + LANES + strip.below - 1
        even = odd = quad(0, 0, 0, 0)
        while p > first:
            even, odd = even + values[p] * x[rows[p]], odd + values[p - 1] * x[rows[p - 1]]
            p -= 2
        if p == first:
            even = even + values[p] * x[rows[p]]
        block, even = <const double*> (values + strip.row), even + odd
        d = x[strip.first + 3] - lane(even, 3)
        c = x[strip.first + 2] - lane(even, 2) - block[14] * d
        b = x[strip.first + 1] - lane(even, 1) - block[13] * d - block[9] * c
        a = x[strip.first] - lane(even, 0) - block[12] * d - block[8] * c - block[4] * b
        quad_at(x + strip.first)[0] = quad(a, b, c, d)
    for j in range(factor.layout.singles - 1, -1, -1):
        a, p = x[j], start[j + 1]
        while p > start[j]:
            p -= 1
            a -= L[p] * x[rows[p]]
        x[j] = a
