"""LDLᵀ on single columns and panels of four, which needs no BLAS.

A panel's row is one vector. So an update goes to any row at the price of a dense one, and the few columns
that a sparse factor's supernodes have are enough to keep the processor busy.
"""

from libc.math cimport fabs
from libc.string cimport memset

from solver.linalg.simd cimport LANES, Simd, lane, lane_sum, lane_sums, simd, simd_at, sizes_of, wide
from solver.linalg.ldl cimport LDL, settle_pivot
from solver.linalg.panel_pattern cimport PanelPattern, Panel, Update
from solver.linalg.sparse cimport Sparse
from solver.clock cimport Clock

cdef enum:
    UPDATES_PER_TICK = 1024

cdef double[LANES] NO_ROW = [0, 0, 0, 0]


cdef class PanelLDL(LDL):
    cdef PanelPattern layout
    cdef double* magnitude  # of the terms in each pivot
    cdef Simd* sums         # by row, the updates of the panel at hand
    cdef Simd* panel_values  # by place in the pattern's `rows`

    def __init__(self, Sparse graph, PanelPattern pattern, Clock clock):
        super().__init__(graph, pattern, clock)
        self.layout, self.magnitude = pattern, self.by_column()
        cdef int spared = pattern.singles - LANES
        self.sums = <Simd*> self.memory.zeroed(self.size - spared, sizeof(Simd)) - spared
        self.panel_values = simd_at(self.L + pattern.panel_rows) - pattern.panel_rows
        self.solve_cost = 0.8 * (pattern.stored + pattern.panel_rows) + 8 * self.size
        self.factor_cost = 1.5 * pattern.panel_work + pattern.pairs + 2 * pattern.stored + 10 * self.size

    cdef int eliminate(self) except -1 nogil:
        """The single columns pass their updates on at once. Each panel then gathers its own."""
        cdef int s, first, done = 0, due = UPDATES_PER_TICK
        self.assemble()
        eliminate_singles(self)
        for s in range(self.layout.panel_count):
            eliminate_panel(self, &self.layout.panels[s], done)
            done = self.layout.panels[s].updates
            if done > due:
                due = done + UPDATES_PER_TICK
                self.clock.poll()
        return 0

    cdef void assemble(self) noexcept nogil:
        cdef const int* target = self.layout.lower_target
        cdef const int* row = self.layout.lower_index
        cdef const signed char* present = self.present
        cdef const double* lower = self.lower
        cdef double* L = self.L
        cdef int k, p
        memset(L, 0, self.layout.stored * sizeof(double))
        memset(self.sums + self.layout.singles, 0, (self.size - self.layout.singles) * sizeof(Simd))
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


cdef wide eliminate_singles(PanelLDL factor) noexcept nogil:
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


cdef wide eliminate_panel(PanelLDL factor, const Panel* panel, int first_update) noexcept nogil:
    cdef const int* rows = factor.layout.rows
    cdef Simd* values = factor.panel_values
    cdef Simd* sums = factor.sums
    cdef Simd zero = simd(0, 0, 0, 0), magnitude = simd_at(factor.magnitude + panel.first)[0], row
    cdef double[LANES] inverse
    cdef double[LANES][LANES] block
    cdef Py_ssize_t p
    for p in range(first_update, panel.updates):
        subtract(&factor.layout.updates[p], rows, values, factor.D, sums, &magnitude)
    for p in range(LANES):
        simd_at(block[p])[0] = values[panel.row + p] + sums[panel.first + p]
        sums[panel.first + p] = zero
    factor_block(factor, panel, block, <double*> &magnitude, inverse)
    cdef Simd first = simd(0, block[1][0], block[2][0], block[3][0])
    cdef Simd second = simd(0, 0, block[2][1], block[3][1]), third = simd(0, 0, 0, block[3][2])
    cdef Simd scale = simd(inverse[0], inverse[1], inverse[2], inverse[3])
    values[panel.row + 1] = simd(block[1][0], 0, 0, 0)
    values[panel.row + 2] = simd(block[2][0], block[2][1], 0, 0)
    values[panel.row + 3] = simd(block[3][0], block[3][1], block[3][2], 0)
    for p in range(panel.row + LANES, panel.row + LANES + panel.below):
        row, sums[rows[p]] = values[p] + sums[rows[p]], zero
        row = row - first * lane(row, 0)
        row = row - second * lane(row, 1)
        values[p] = (row - third * lane(row, 2)) * scale


cdef inline void subtract(const Update* update, const int* rows, const Simd* values, const double* D,
                          Simd* sums, Simd* magnitude) noexcept nogil:
    """Subtract an earlier panel's LDLᵀ from the sums, and add to the magnitudes of the pivots."""
    cdef const double* entry = <const double*> (values + update.row)
    cdef const double* a = row_for(&entry, update.lanes & 1)
    cdef const double* b = row_for(&entry, update.lanes >> 1 & 1)
    cdef const double* c = row_for(&entry, update.lanes >> 2 & 1)
    cdef const double* d = row_for(&entry, update.lanes >> 3 & 1)
    cdef Simd[LANES] scaled
    cdef Simd column
    cdef Py_ssize_t k, p
    for k in range(LANES):
        column = simd(a[k], b[k], c[k], d[k])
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


cdef inline void factor_block(PanelLDL factor, const Panel* panel, double[LANES][LANES] block,
                              double* magnitude, double* inverse) noexcept nogil:
    """Dense LDLᵀ of the panel's own rows, in place."""
    cdef int i, j, k, column
    cdef double entry
    for j in range(LANES):
        column, inverse[j] = panel.first + j, 0
        if j >= LANES - panel.width and factor.present[column]:
            inverse[j] = settle_pivot(factor, column, factor.D[column] + block[j][j], magnitude[j])
        for i in range(LANES - 1, j, -1):
            entry = block[i][j] * inverse[j]
            magnitude[i] += fabs(entry * block[i][j])
            for k in range(j + 1, i + 1):
                block[i][k] -= entry * block[k][j]
            block[i][j] = entry


cdef wide forward(PanelLDL factor, double* x) noexcept nogil:
    """x ← D⁻¹L⁻¹x."""
    cdef const int* start = factor.layout.single_start
    cdef const int* rows = factor.layout.rows
    cdef const double* L = factor.L
    cdef const Simd* values = factor.panel_values
    cdef const Panel* panel
    cdef const double* block
    cdef double a, b, c, d
    cdef Simd own, terms
    cdef Py_ssize_t j, k, p, end
    for j in range(factor.layout.singles):
        a = x[j]
        for p in range(start[j], start[j + 1]):
            x[rows[p]] -= L[p] * a
    for j in range(factor.layout.panel_count):
        panel = &factor.layout.panels[j]
        block, a = <const double*> (values + panel.row), x[panel.first]
        b = x[panel.first + 1] - block[4] * a
        c = x[panel.first + 2] - block[8] * a - block[9] * b
        d = x[panel.first + 3] - block[12] * a - block[13] * b - block[14] * c
        simd_at(x + panel.first)[0] = own = simd(a, b, c, d)
        p, end = panel.row + LANES, panel.row + LANES + panel.below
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


cdef wide backward(PanelLDL factor, double* x) noexcept nogil:
    """x ← L⁻ᵀx. The rows go from the last, since the nearest have only just been found."""
    cdef const int* start = factor.layout.single_start
    cdef const int* rows = factor.layout.rows
    cdef const double* L = factor.L
    cdef const Simd* values = factor.panel_values
    cdef const Panel* panel
    cdef const double* block
    cdef double a, b, c, d
    cdef Simd even, odd
    cdef Py_ssize_t j, p, first
    for j in range(factor.layout.panel_count - 1, -1, -1):
        panel = &factor.layout.panels[j]
        first, p = panel.row + LANES, panel.row + LANES + panel.below - 1
        even = odd = simd(0, 0, 0, 0)
        while p > first:
            even, odd = even + values[p] * x[rows[p]], odd + values[p - 1] * x[rows[p - 1]]
            p -= 2
        if p == first:
            even = even + values[p] * x[rows[p]]
        block, even = <const double*> (values + panel.row), even + odd
        d = x[panel.first + 3] - lane(even, 3)
        c = x[panel.first + 2] - lane(even, 2) - block[14] * d
        b = x[panel.first + 1] - lane(even, 1) - block[13] * d - block[9] * c
        a = x[panel.first] - lane(even, 0) - block[12] * d - block[8] * c - block[4] * b
        simd_at(x + panel.first)[0] = simd(a, b, c, d)
    for j in range(factor.layout.singles - 1, -1, -1):
        a, p = x[j], start[j + 1]
        while p > start[j]:
            p -= 1
            a -= L[p] * x[rows[p]]
        x[j] = a
