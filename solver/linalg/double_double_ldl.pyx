"""LDLᵀ in double-double, for the last steps on a system that is too near to singular for doubles.

Without pivoting, a quasi-definite factor is stable while ρσ exceeds the unit of rounding. With 32 digits, ρ
and σ can both be so small that they hide nothing. The pattern is supernodal, and there are no updates.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from solver.linalg.double_double cimport DoubleDouble, normalized, plus, reciprocal, times
from solver.linalg.ldl cimport LDL
from solver.linalg.sparse cimport Sparse
from solver.linalg.symbolic cimport WIDEST, Column, Supernodes
from solver.clock cimport Clock
from solver.threads cimport run_briefly

cdef extern from *:
    """
    /* x86 has a fused multiply-add only as an extension, so the loops are compiled with it and without. */
    #if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
    #define FUSED static void __attribute__((flatten, target_clones("fma", "default")))
    FUSED subtract_chunk(void*, int, int);
    FUSED find_multiples(void*, const void*, double*);
    FUSED scale_column(int, double, double, double* restrict, double* restrict);
    FUSED add_sparse(int, double, double, const double*, const double*, const int*, void*);
    FUSED subtract_inner(int, const double*, const double*, const int*, const void*, void*);
    #endif
    """

cdef enum:
    NONE = -1
    CHUNK = 96     # rows of a source at a time, which stay in the second cache while they serve every column
    STRIP = 16     # columns of a supernode that are updated together by the earlier ones

cdef double PAIR_WORK = 0.5  # of a multiply-add in a vector loop, in sparse ones
cdef double WORK_PER_TICK = 1e6
cdef double LOST = 1e-29  # the share of its terms below which a pivot is rounding error
cdef DoubleDouble ZERO = DoubleDouble(0, 0)


cdef struct Panel:
    Py_ssize_t values  # column-major, `height` by `width`
    const int* rows
    int first, width, height


cdef struct Update:
    # Of the first `broad` among `tall` rows of a source, and so of those columns, by `deep` of its columns.
    const double* high
    const double* low
    const int* rows
    int stride, tall, broad, deep
    DoubleDouble* multiples  # −LD of the first rows
    const int* place
    Panel target
    double* target_high
    double* target_low


cdef class DoubleDoubleLDL(LDL):
    cdef Supernodes layout
    cdef double* L_low
    cdef DoubleDouble* pivots
    cdef DoubleDouble* inverses
    cdef DoubleDouble* sums  # of a solve; all zero between calls
    cdef DoubleDouble* multiples
    cdef double* magnitude   # of the terms in each pivot
    cdef int* local_row      # in the supernode at hand
    cdef int* waiting        # for each supernode, the first of the earlier ones that update it next
    cdef int* next_waiting
    cdef int* done           # the rows of a supernode that have been used in updates
    cdef double untimed      # the work since the clock was polled

    def __init__(self, Sparse graph, Supernodes pattern, Clock clock):
        super().__init__(graph, pattern, clock)
        self.layout, self.L_low = pattern, self.memory.doubles(pattern.stored)
        self.pivots = <DoubleDouble*> self.memory.zeroed(self.size, sizeof(DoubleDouble))
        self.inverses = <DoubleDouble*> self.memory.zeroed(self.size, sizeof(DoubleDouble))
        self.sums = <DoubleDouble*> self.memory.zeroed(self.size, sizeof(DoubleDouble))
        self.multiples = <DoubleDouble*> self.memory.unset(WIDEST * WIDEST, sizeof(DoubleDouble))
        self.magnitude, self.local_row = self.memory.doubles(self.size), self.memory.ints(self.size)
        self.waiting, self.next_waiting = self.memory.ints(pattern.supernodes), self.memory.ints(pattern.supernodes)
        self.done = self.memory.ints(pattern.supernodes)
        self.solve_cost = 6 * pattern.stored + 30 * self.size
        self.factor_cost = pattern.flops / 2 + 20 * pattern.stored + 60 * self.size

    cdef double cost_of_change(self, int node) except -1 nogil:
        return INFINITY

    cdef int eliminate(self) except -1 nogil:
        """Left-looking: a supernode takes the updates of the earlier ones that reach it, and is factored."""
        cdef Panel panel, source
        cdef int s, earlier, following, end
        for s in range(self.layout.supernodes):
            self.waiting[s] = NONE
        for s in range(self.layout.supernodes):
            panel, earlier = self.panel(s), self.waiting[s]
            self.assemble(&panel)
            while earlier != NONE:
                source, following, end = self.panel(earlier), self.next_waiting[earlier], self.done[earlier]
                while end < source.height and source.rows[end] < panel.first + panel.width:
                    end += 1
                self.subtract(&panel, &source, 0, source.width, self.done[earlier], end)
                self.wait(earlier, &source, end)
                earlier = following
            self.factor_panel(&panel)
            self.wait(s, &panel, panel.width)
        return 0

    cdef inline Panel panel(self, int s) noexcept nogil:
        cdef int first = self.layout.first_column[s]
        cdef const Column* column = &self.layout.columns[first]
        return Panel(column.values - 1, self.layout.rows + column.rows - 1, first,
                     self.layout.first_column[s + 1] - first, column.count + 1)

    cdef inline void wait(self, int s, const Panel* panel, int done) noexcept nogil:
        cdef int target
        if done < panel.height:
            self.done[s], target = done, self.layout.supernode_of[panel.rows[done]]
            self.next_waiting[s], self.waiting[target] = self.waiting[target], s

    cdef void assemble(self, const Panel* panel) noexcept nogil:
        cdef double* column
        cdef int i, j, k, p
        memset(self.L + panel.values, 0, <Py_ssize_t> panel.width * panel.height * sizeof(double))
        memset(self.L_low + panel.values, 0, <Py_ssize_t> panel.width * panel.height * sizeof(double))
        for i in range(panel.height):
            self.local_row[panel.rows[i]] = i
        for j in range(panel.width):
            k, column = panel.first + j, self.L + panel.values + <Py_ssize_t> j * panel.height
            column[j], self.magnitude[k] = self.D[k], fabs(self.D[k])
            for p in range(self.layout.lower_start[k], self.layout.lower_start[k + 1] if self.present[k] else 0):
                i = self.layout.lower_index[p]
                column[self.local_row[i]] = self.lower[p] * self.present[i]

    cdef int factor_panel(self, const Panel* panel) except -1 nogil:
        cdef int j
        for j in range(panel.width):
            if j % STRIP > 0:
                self.subtract(panel, panel, j - j % STRIP, j, j, j + 1)
            elif j > 0:
                self.subtract(panel, panel, 0, j, j, min(j + STRIP, panel.width))
            self.close_column(panel, j)
        return 0

    cdef int subtract(self, const Panel* target, const Panel* source, int first, int last, int top,
                      int end) except -1 nogil:
        """The source's columns from `first` to `last` update those that are its rows from `top` to `end`."""
        cdef Py_ssize_t corner = source.values + <Py_ssize_t> first * source.height + top
        cdef Update update = Update(self.L + corner, self.L_low + corner, source.rows + top, source.height,
                                    source.height - top, end - top, last - first, self.multiples, self.local_row,
                                    target[0], self.L + target.values, self.L_low + target.values)
        cdef double work = PAIR_WORK * update.tall * update.broad * update.deep
        find_multiples(&update, self.pivots + source.first + first, self.magnitude)
        if update.tall <= CHUNK:
            subtract_chunk(&update, 0, 0)
        else:
            run_briefly(subtract_chunk, &update, (update.tall + CHUNK - 1) // CHUNK, self.clock.threads_for(work))
        self.untimed += work
        if self.untimed > WORK_PER_TICK:
            self.untimed = 0
            self.clock.poll()
        return 0

    cdef void close_column(self, const Panel* panel, int j) noexcept nogil:
        """Make the sums a pivot and its column."""
        cdef double* high = self.L + panel.values + <Py_ssize_t> j * panel.height
        cdef double* low = self.L_low + panel.values + <Py_ssize_t> j * panel.height
        cdef DoubleDouble pivot = normalized(DoubleDouble(high[j], low[j]))
        cdef int k = panel.first + j
        cdef double size = self.sign[k] * pivot.high if self.trust_signs else fabs(pivot.high)
        if self.present[k] and not size > LOST * self.magnitude[k]:
            pivot = DoubleDouble(self.sign[k] * max(100 * LOST * self.magnitude[k], fabs(pivot.high), 1e-60), 0)
            self.repaired += 1
        self.negative += pivot.high < 0
        self.pivots[k], self.inverses[k] = pivot, reciprocal(pivot) if self.present[k] else ZERO
        scale_column(panel.height - j - 1, self.inverses[k].high, self.inverses[k].low, high + j + 1, low + j + 1)

    cdef int substitute(self, double* x) except -1 nogil:
        cdef const Column* column
        cdef DoubleDouble* sums = self.sums
        cdef DoubleDouble total
        cdef int j
        for j in range(self.size):
            sums[j].high = x[j]
        for j in range(self.size):
            column, total = &self.layout.columns[j], normalized(sums[j])
            sums[j] = times(total, self.inverses[j])
            if sums[j].high != 0:
                add_sparse(column.count, -total.high, -total.low, self.L + column.values,
                           self.L_low + column.values, self.layout.rows + column.rows, sums)
        for j in range(self.size - 1, -1, -1):
            column = &self.layout.columns[j]
            if self.present[j]:
                subtract_inner(column.count, self.L + column.values, self.L_low + column.values,
                               self.layout.rows + column.rows, sums, &sums[j])
        for j in range(self.size):
            x[j], sums[j] = sums[j].high, ZERO
        return 0


cdef void find_multiples "find_multiples"(void* data, const void* pivots, double* magnitude) noexcept nogil:
    cdef Update* update = <Update*> data
    cdef DoubleDouble multiple
    cdef Py_ssize_t at
    cdef int j, k
    for j in range(update.broad):
        for k in range(update.deep):
            at = <Py_ssize_t> k * update.stride + j
            multiple = times(DoubleDouble(-update.high[at], -update.low[at]), (<const DoubleDouble*> pivots)[k])
            update.multiples[j * update.deep + k] = multiple
            magnitude[update.rows[j]] += fabs(multiple.high * update.high[at])


cdef void scale_column "scale_column"(int count, double by_high, double by_low, double* high,
                                      double* low) noexcept nogil:
    cdef DoubleDouble entry
    cdef int i
    for i in range(count):
        entry = times(normalized(DoubleDouble(high[i], low[i])), DoubleDouble(by_high, by_low))
        high[i], low[i] = entry.high, entry.low


cdef void subtract_chunk "subtract_chunk"(void* data, int chunk, int worker) noexcept nogil:
    cdef const Update* update = <const Update*> data
    cdef double[CHUNK] high, low
    cdef int end = min((chunk + 1) * CHUNK, update.tall), first, i, j
    cdef Py_ssize_t column, at
    cdef DoubleDouble total
    for j in range(min(update.broad, end)):
        if update.deep == 1 and update.multiples[j].high == 0:
            continue
        first = max(chunk * CHUNK, j)
        column = <Py_ssize_t> (update.rows[j] - update.target.first) * update.target.height
        add_columns(end - first, update.deep, update.multiples + j * update.deep, update.high + first,
                    update.low + first, update.stride, high, low)
        for i in range(end - first):
            at = column + update.place[update.rows[first + i]]
            total = plus(DoubleDouble(update.target_high[at], update.target_low[at]), DoubleDouble(high[i], low[i]))
            update.target_high[at], update.target_low[at] = total.high, total.low


cdef inline void add_columns(int count, int columns, const DoubleDouble* multiples, const double* high,
                             const double* low, Py_ssize_t stride, double* sum_high, double* sum_low) noexcept nogil:
    cdef DoubleDouble total, multiple = multiples[0]
    cdef int k, p
    for p in range(count):
        total = times(multiple, DoubleDouble(high[p], low[p]))
        sum_high[p], sum_low[p] = total.high, total.low
    for k in range(1, columns):
        multiple, high, low = multiples[k], high + stride, low + stride
        for p in range(count if multiple.high != 0 else 0):
            total = plus(DoubleDouble(sum_high[p], sum_low[p]), times(multiple, DoubleDouble(high[p], low[p])))
            sum_high[p], sum_low[p] = total.high, total.low


cdef void add_sparse "add_sparse"(int count, double by_high, double by_low, const double* high,
                                  const double* low, const int* rows, void* sums) noexcept nogil:
    cdef DoubleDouble* total = <DoubleDouble*> sums
    cdef int p
    for p in range(count):
        total[rows[p]] = plus(total[rows[p]], times(DoubleDouble(by_high, by_low), DoubleDouble(high[p], low[p])))


cdef void subtract_inner "subtract_inner"(int count, const double* high, const double* low, const int* rows,
                                          const void* values, void* result) noexcept nogil:
    cdef DoubleDouble total = (<DoubleDouble*> result)[0]
    cdef int p
    for p in range(count):
        total = plus(total, times(DoubleDouble(-high[p], -low[p]), (<const DoubleDouble*> values)[rows[p]]))
    (<DoubleDouble*> result)[0] = normalized(total)
