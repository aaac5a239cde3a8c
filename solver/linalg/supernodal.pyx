"""LDLᵀ by dense supernodes on SciPy's BLAS. Updates work on its columns as on any other's."""

from libc.math cimport fabs
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dgemv

from solver.linalg.simd cimport LANES, Simd, lane_sum, simd, simd_at, wide
from solver.linalg.ldl cimport LDL, settle_pivot
from solver.linalg.sparse cimport Sparse
from solver.linalg.symbolic cimport Column, Supernodes
from solver.clock cimport Clock

cdef double DENSE_SPEEDUP
from solver.constants import DENSE_SPEEDUP

cdef enum:
    NONE = -1
    BLOCK = 8            # columns of a panel that are eliminated without the BLAS
    BLAS_UPDATE = 200    # multiply-adds from which a call to the BLAS pays, in an update
    BLAS_SOLVE = 128     # and in a solve
    LONG_RUN = 6         # neighbouring rows, on average, that are worth adding as vectors
    ROWS_PER_TICK = 4096  # of the panels that have made an update


cdef struct Panel:
    double* values  # column-major, `height` by `width`
    const int* rows
    int first, width, height


cdef class SupernodalLDL(LDL):
    cdef Supernodes layout
    cdef Panel* panels
    cdef int* waiting       # for each supernode, the first of the earlier ones that update it next
    cdef int* next_waiting
    cdef int* done_rows     # rows of a supernode that have been used in updates
    cdef int* local_row     # row -> place in the current panel
    cdef int* targets
    cdef int* run_ends
    cdef double* magnitude
    cdef double* product
    cdef double* scaled
    cdef double* gathered

    def __init__(self, Sparse graph, Supernodes pattern, Clock clock):
        super().__init__(graph, pattern, clock)
        self.layout = pattern
        self.panels = <Panel*> self.memory.zeroed(pattern.supernodes, sizeof(Panel))
        cdef int s, first, widest = 0
        cdef const Column* column
        for s in range(pattern.supernodes):
            first = pattern.first_column[s]
            column = &pattern.columns[first]
            self.panels[s] = Panel(self.L + column.values - 1, pattern.rows + column.rows - 1, first,
                                   pattern.first_column[s + 1] - first, column.count + 1)
            widest = max(widest, self.panels[s].width)
        self.waiting = self.memory.ints(pattern.supernodes)
        self.next_waiting = self.memory.ints(pattern.supernodes)
        self.done_rows = self.memory.ints(pattern.supernodes)
        self.local_row = self.memory.ints(self.size)
        self.targets, self.run_ends = self.memory.ints(pattern.tallest), self.memory.ints(pattern.tallest)
        self.magnitude = self.memory.doubles(self.size)
        self.product = self.memory.doubles(<Py_ssize_t> pattern.tallest * widest)
        self.scaled = self.memory.doubles(widest * widest)
        self.gathered = self.memory.doubles(pattern.tallest)
        self.solve_cost = pattern.stored + 15 * self.size
        self.factor_cost = pattern.flops / 2 / DENSE_SPEEDUP + 8 * pattern.stored + 30 * self.size

    cdef int eliminate(self) except -1 nogil:
        """Left-looking: a panel takes the updates of the earlier ones that reach it, and is factored."""
        cdef int s, earlier, following, done_rows, k, rows = 0
        for s in range(self.layout.supernodes):
            self.waiting[s] = NONE
        for k in range(self.size):
            self.magnitude[k] = fabs(self.D[k])
        for s in range(self.layout.supernodes):
            self.assemble(&self.panels[s])
            earlier = self.waiting[s]
            while earlier != NONE:
                following = self.next_waiting[earlier]
                done_rows = self.subtract(&self.panels[s], &self.panels[earlier], self.done_rows[earlier])
                self.wait_for_next(earlier, done_rows)
                rows += self.panels[earlier].height
                earlier = following
                if rows > ROWS_PER_TICK:
                    rows = 0
                    self.clock.poll()
            if self.factor_panel(&self.panels[s]):
                self.wait_for_next(s, self.panels[s].width)
        return 0

    cdef inline void wait_for_next(self, int s, int done_rows) noexcept nogil:
        cdef int target
        self.done_rows[s] = done_rows
        if done_rows < self.panels[s].height:
            target = self.layout.supernode_of[self.panels[s].rows[done_rows]]
            self.next_waiting[s], self.waiting[target] = self.waiting[target], s

    cdef void assemble(self, const Panel* panel) noexcept nogil:
        cdef int i, j, k, p
        cdef double* column
        memset(panel.values, 0, <Py_ssize_t> panel.width * panel.height * sizeof(double))
        for i in range(panel.height):
            self.local_row[panel.rows[i]] = i
        for j in range(panel.width):
            k, column = panel.first + j, panel.values + j * panel.height
            if self.present[k]:
                column[j] = self.D[k]
                for p in range(self.layout.lower_start[k], self.layout.lower_start[k + 1]):
                    i = self.layout.lower_index[p]
                    column[self.local_row[i]] = self.lower[p] * self.present[i]

    cdef int subtract(self, const Panel* panel, const Panel* source, int top) noexcept nogil:
        """Subtract the source's LDLᵀ from the panel; return its first row past the panel's columns."""
        cdef int tall = source.height - top, broad = 0, i, j, k
        cdef const int* rows = source.rows + top
        cdef const double* L = source.values + top
        cdef const double* D = self.D + source.first
        cdef int* targets = self.targets
        cdef const double* part
        cdef double* column
        cdef double entry
        while broad < tall and rows[broad] < panel.first + panel.width:
            broad += 1
        for i in range(tall):
            targets[i] = self.local_row[rows[i]]
        if source.width == 1 or <double> source.width * tall * broad < BLAS_UPDATE:
            for k in range(source.width):
                part = L + k * source.height
                for j in range(broad):
                    entry, column = part[j] * D[k], panel.values + targets[j] * panel.height
                    if entry != 0:
                        for i in range(j, tall):
                            column[targets[i]] -= entry * part[i]
        elif targets[tall - 1] - targets[0] == tall - 1:
            self.multiply(L, source.height, D, tall, broad, source.width, 1.0,
                          panel.values + targets[0] * (panel.height + 1), panel.height)
        else:
            self.multiply(L, source.height, D, tall, broad, source.width, 0.0, self.product, tall)
            scatter(panel, self.product, targets, tall, broad, self.run_ends)
        return top + broad

    cdef void multiply(self, const double* L, int stride, const double* D, int tall, int broad, int deep,
                       double keep, double* out, int out_stride) noexcept nogil:
        """out ← keep · out − L[:tall] D L[:broad]ᵀ, for L of `deep` columns."""
        cdef int j, k
        cdef double minus_one = -1
        for k in range(deep):
            for j in range(broad):
                self.scaled[k * broad + j] = L[k * stride + j] * D[k]
        dgemm(b"N", b"T", &tall, &broad, &deep, &minus_one, <double*> L, &stride, self.scaled, &broad,
              &keep, out, &out_stride)

    cdef bint factor_panel(self, const Panel* panel) noexcept nogil:
        """Dense LDLᵀ of the panel. Tell whether any of its nodes is present."""
        cdef int height = panel.height, block = 0, i, j, k
        cdef const double* D = self.D + panel.first
        cdef double* magnitude = self.gathered
        cdef double* column
        cdef const double* part
        cdef double entry, size
        cdef bint any_present = False
        for i in range(height):
            magnitude[i] = self.magnitude[panel.rows[i]]
        for j in range(panel.width):
            column = panel.values + j * height
            if j == block + BLOCK:
                block = j
                self.multiply(panel.values + j, height, D, height - j, min(BLOCK, panel.width - j), j, 1.0,
                              column + j, height)
            if not self.present[panel.first + j]:
                continue
            any_present = True
            for k in range(block, j):
                part = panel.values + k * height
                entry = part[j] * D[k]
                for i in range(j, height):
                    column[i] -= entry * part[i]
            entry = settle_pivot(self, panel.first + j, column[j], magnitude[j])
            size = fabs(entry)
            for i in range(j + 1, height):
                magnitude[i] += size * column[i] * column[i]
                column[i] *= entry
        for i in range(panel.width, height):
            self.magnitude[panel.rows[i]] = magnitude[i]
        return any_present

    cdef void substitute(self, double* x) noexcept nogil:
        cdef int s
        for s in range(self.layout.supernodes):
            self.forward(&self.panels[s], x)
        for s in range(self.layout.supernodes - 1, -1, -1):
            self.backward(&self.panels[s], x)

    cdef inline void forward(self, const Panel* panel, double* x) noexcept nogil:
        cdef int width = panel.width, height = panel.height, below = height - width, i, j, step = 1
        cdef bint dense = width > 2 and width * below >= BLAS_SOLVE
        cdef double* own = x + panel.first
        cdef const double* column
        cdef double entry, one = 1, zero = 0
        for j in range(width):
            entry, column = own[j], panel.values + j * height
            if entry != 0:
                for i in range(j + 1, width):
                    own[i] -= entry * column[i]
                if not dense:
                    for i in range(width, height):
                        x[panel.rows[i]] -= entry * column[i]
        if dense:
            dgemv(b"N", &below, &width, &one, panel.values + width, &height, own, &step, &zero,
                  self.gathered, &step)
            for i in range(below):
                x[panel.rows[width + i]] -= self.gathered[i]
        for j in range(width):
            own[j] *= self.inverse[panel.first + j]

    cdef inline void backward(self, const Panel* panel, double* x) noexcept nogil:
        cdef int width = panel.width, height = panel.height, below = height - width, i, j, step = 1
        cdef bint dense = width > 2 and width * below >= BLAS_SOLVE
        cdef double* own = x + panel.first
        cdef const double* column
        cdef double entry, one = 1, minus_one = -1
        if dense:
            for i in range(below):
                self.gathered[i] = x[panel.rows[width + i]]
            dgemv(b"T", &below, &width, &minus_one, panel.values + width, &height, self.gathered, &step, &one,
                  own, &step)
        for j in range(width - 1, -1, -1):
            entry, column = own[j], panel.values + j * height
            if not dense:
                for i in range(width, height):
                    entry -= column[i] * x[panel.rows[i]]
            own[j] = entry - inner(column + j + 1, own + j + 1, width - j - 1)


cdef wide scatter(const Panel* panel, const double* product, const int* targets, int tall, int broad,
                  int* run_ends) noexcept nogil:
    """Add the product's lower part to the panel."""
    cdef Py_ssize_t i, j, run, runs = 0, first_run = 0
    cdef const double* part
    cdef double* column
    cdef double* shifted
    for i in range(1, tall + 1):
        run_ends[runs] = i
        runs += i == tall or targets[i] != targets[i - 1] + 1
    for j in range(broad):
        part, column = product + j * tall, panel.values + targets[j] * panel.height
        if tall < LONG_RUN * runs:
            for i in range(j, tall):
                column[targets[i]] += part[i]
            continue
        first_run, i = first_run + (run_ends[first_run] == j), j
        for run in range(first_run, runs):
            shifted = column + targets[i] - i
            while i + LANES <= run_ends[run]:
                simd_at(shifted + i)[0] = simd_at(shifted + i)[0] + simd_at(part + i)[0]
                i += LANES
            while i < run_ends[run]:
                shifted[i] += part[i]
                i += 1


cdef inline double inner(const double* u, const double* v, int size) noexcept nogil:
    """uᵀv in interleaved sums, which shortens the wait for each addition."""
    cdef Simd sums = simd(0, 0, 0, 0)
    cdef double rest = 0
    cdef int i
    for i in range(size // LANES):
        sums = sums + simd_at(u + LANES * i)[0] * simd_at(v + LANES * i)[0]
    for i in range(size - size % LANES, size):
        rest += u[i] * v[i]
    return lane_sum(&sums) + rest
