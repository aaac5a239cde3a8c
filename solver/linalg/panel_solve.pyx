"""x ← L⁻ᵀD⁻¹L⁻¹x with a factor in panels. Threads take the subtrees, and share the large supernodes above."""

from libc.string cimport memcpy, memset

from solver.linalg.panel_pattern cimport DEEPEST, Panel, Supernode
from solver.linalg.simd cimport LANES, Simd, lane, lane_sum, lane_sums, simd, simd_at, wide
from solver.linalg.subtrees cimport Span
from solver.threads cimport part_begins, run_briefly


cdef struct Sweep:
    void* factor
    double* x
    const Supernode* node  # that is shared
    int parts
    double[LANES * DEEPEST] totals  # of its columns, over the rows below it


cdef int substitute(PanelStorage factor, double* x) except -1 nogil:
    cdef int j, panels = factor.layout.panel_count if factor.threads == 1 else factor.layout.bundles
    forward_singles(factor, x)
    forward(factor, x, 0, panels, 0)
    if factor.threads > 1:
        forward_in_parallel(factor, x)
    for j in range(factor.size):
        x[j] *= factor.inverse[j]
    if factor.threads > 1:
        backward_in_parallel(factor, x)
    backward(factor, x, 0, panels, 0, NULL)
    backward_singles(factor, x)
    return 0


cdef void forward_in_parallel(PanelStorage factor, double* x) noexcept nogil:
    """Each part adds up in a copy of its own what its subtrees pass to the top."""
    cdef Sweep sweep
    cdef int k, j, part
    sweep.factor, sweep.x = <void*> factor, x
    run_briefly(forward_subtrees_task, &sweep, factor.threads, factor.threads)
    for k in range(factor.subtrees.top_count):
        enter(factor, &sweep, factor.subtrees.top[k])
        for j in range(first_column(factor, factor.subtrees.top[k]), first_column(factor, factor.subtrees.top[k] + 1)):
            for part in range(factor.threads):
                x[j], factor.scratch[part].x[j] = x[j] + factor.scratch[part].x[j], 0
        forward(factor, x, sweep.node.panel, sweep.node[1].panel, below(factor, sweep.node) if sweep.parts > 1 else 0)
        if sweep.parts > 1:
            run_briefly(forward_rows_task, &sweep, sweep.parts, sweep.parts)


cdef void backward_in_parallel(PanelStorage factor, double* x) noexcept nogil:
    cdef Sweep sweep
    cdef int k
    sweep.factor, sweep.x = <void*> factor, x
    for k in range(factor.subtrees.top_count - 1, -1, -1):
        enter(factor, &sweep, factor.subtrees.top[k])
        if sweep.parts > 1:
            run_briefly(backward_panels_task, &sweep, sweep.parts, sweep.parts)
            backward(factor, x, sweep.node.panel, sweep.node[1].panel, below(factor, sweep.node), sweep.totals)
        else:
            backward(factor, x, sweep.node.panel, sweep.node[1].panel, 0, NULL)
    run_briefly(backward_subtrees_task, &sweep, factor.threads, factor.threads)


cdef inline void enter(PanelStorage factor, Sweep* sweep, int s) noexcept nogil:
    sweep.node = &factor.layout.supernodes[s]
    cdef double entries = <double> LANES * sweep.node.depth * below(factor, sweep.node)
    sweep.parts = min(factor.clock.threads_for(entries), factor.threads)


cdef inline int below(PanelStorage factor, const Supernode* node) noexcept nogil:
    return factor.layout.panels[node[1].panel - 1].below


cdef inline int first_column(PanelStorage factor, int s) noexcept nogil:
    cdef const Panel* panel = factor.layout.panels + factor.layout.supernodes[s].panel
    return factor.size if s == factor.layout.supernode_count else panel.first + LANES - panel.width


cdef void forward_subtrees_task(void* sweep, int part, int worker) noexcept nogil:
    sweep_subtrees(<PanelStorage> (<Sweep*> sweep).factor, (<Sweep*> sweep).x, part, True)


cdef void backward_subtrees_task(void* sweep, int part, int worker) noexcept nogil:
    sweep_subtrees(<PanelStorage> (<Sweep*> sweep).factor, (<Sweep*> sweep).x, part, False)


cdef void sweep_subtrees(PanelStorage factor, double* x, int part, bint is_forward) noexcept nogil:
    cdef const Supernode* nodes = factor.layout.supernodes
    cdef double* own = factor.scratch[part].x
    cdef const Span* span
    cdef int k, first, count
    for k in range(factor.subtrees.count):
        span = &factor.subtrees.spans[k]
        if span.part == part and is_forward:
            first = first_column(factor, span.first)
            count = first_column(factor, span.end) - first
            memcpy(own + first, x + first, count * sizeof(double))
            forward(factor, own, nodes[span.first].panel, nodes[span.end].panel, 0)
            memcpy(x + first, own + first, count * sizeof(double))
            memset(own + first, 0, count * sizeof(double))
        elif span.part == part:
            backward(factor, x, nodes[span.first].panel, nodes[span.end].panel, 0, NULL)


cdef void forward_rows_task(void* sweep, int part, int worker) noexcept nogil:
    forward_rows(<PanelStorage> (<Sweep*> sweep).factor, <Sweep*> sweep, part)


cdef void backward_panels_task(void* sweep, int part, int worker) noexcept nogil:
    backward_panels(<PanelStorage> (<Sweep*> sweep).factor, <Sweep*> sweep, part)


cdef wide forward_rows(PanelStorage factor, Sweep* sweep, int part) noexcept nogil:
    cdef const Panel* panel = factor.layout.panels + sweep.node[1].panel - 1
    cdef int first = panel.row + LANES + part_begins(panel.below, part, sweep.parts), s
    cdef int end = panel.row + LANES + part_begins(panel.below, part + 1, sweep.parts)
    for s in range(sweep.node.panel, sweep.node[1].panel):
        panel = &factor.layout.panels[s]
        scatter(factor.values + panel.shift, factor.layout.rows, first, end, simd_at(sweep.x + panel.first), sweep.x)


cdef wide backward_panels(PanelStorage factor, Sweep* sweep, int part) noexcept nogil:
    cdef const Panel* last = factor.layout.panels + sweep.node[1].panel - 1
    cdef int depth = sweep.node.depth, t
    for t in range(part_begins(depth, part, sweep.parts), part_begins(depth, part + 1, sweep.parts)):
        gather(factor.values + factor.layout.panels[sweep.node.panel + t].shift, factor.layout.rows, last.row + LANES,
               last.row + LANES + last.below, sweep.x, simd_at(sweep.totals + LANES * t))


cdef wide forward(PanelStorage factor, double* x, int first, int end, int left_out) noexcept nogil:
    """Through these panels, without the last rows that are `left_out`."""
    cdef const Panel* panel
    cdef const Simd* values
    cdef const double* block
    cdef double a, b, c, d
    cdef Simd own
    cdef Py_ssize_t s
    for s in range(first, end):
        panel = &factor.layout.panels[s]
        values = factor.values + panel.shift
        block, a = <const double*> (values + panel.row), x[panel.first]
        b = x[panel.first + 1] - block[4] * a
        c = x[panel.first + 2] - block[8] * a - block[9] * b
        d = x[panel.first + 3] - block[12] * a - block[13] * b - block[14] * c
        simd_at(x + panel.first)[0] = own = simd(a, b, c, d)
        scatter(values, factor.layout.rows, panel.row + LANES, panel.row + LANES + panel.below - left_out, &own, x)


cdef wide backward(PanelStorage factor, double* x, int first, int end, int left_out,
                   const double* totals) noexcept nogil:
    """The last rows that are `left_out` have their `totals` ready."""
    cdef const Panel* panel
    cdef const Simd* values
    cdef const double* block
    cdef double a, b, c, d
    cdef Simd total
    cdef Py_ssize_t s, k, own = 0
    if first < end:
        own = factor.layout.panels[first].first + LANES - factor.layout.panels[first].width
    for s in range(end - 1, first - 1, -1):
        panel = &factor.layout.panels[s]
        values = factor.values + panel.shift
        gather(values, factor.layout.rows, panel.row + LANES, panel.row + LANES + panel.below - left_out, x, &total)
        if left_out:
            total = total + simd_at(totals + LANES * (s - first))[0]
        block = <const double*> (values + panel.row)
        d = x[panel.first + 3] - lane(total, 3)
        c = x[panel.first + 2] - lane(total, 2) - block[14] * d
        b = x[panel.first + 1] - lane(total, 1) - block[13] * d - block[9] * c
        a = x[panel.first] - lane(total, 0) - block[12] * d - block[8] * c - block[4] * b
        total = simd(a, b, c, d)
        if panel.first >= own:
            simd_at(x + panel.first)[0] = total
        else:  # the empty lanes lie over another thread's columns
            for k in range(LANES - panel.width, LANES):
                x[panel.first + k] = (<double*> &total)[k]


cdef inline void scatter(const Simd* values, const int* rows, Py_ssize_t p, Py_ssize_t end, const Simd* known,
                         double* x) noexcept nogil:
    cdef Simd own = known[0], terms
    cdef Py_ssize_t k
    while p + LANES <= end:
        terms = lane_sums(values[p] * own, values[p + 1] * own, values[p + 2] * own, values[p + 3] * own)
        for k in range(LANES):
            x[rows[p + k]] -= lane(terms, k)
        p += LANES
    for p in range(p, end):
        terms = values[p] * own
        x[rows[p]] -= lane_sum(&terms)


cdef inline void gather(const Simd* values, const int* rows, Py_ssize_t first, Py_ssize_t end, const double* x,
                        Simd* total) noexcept nogil:
    """The rows go from the last, since the nearest have only just been found."""
    cdef Simd even = simd(0, 0, 0, 0), odd = even
    cdef Py_ssize_t p = end - 1
    while p > first:
        even, odd = even + values[p] * x[rows[p]], odd + values[p - 1] * x[rows[p - 1]]
        p -= 2
    if p == first:
        even = even + values[p] * x[rows[p]]
    total[0] = even + odd


cdef wide forward_singles(PanelStorage factor, double* x) noexcept nogil:
    cdef const int* start = factor.layout.single_start
    cdef const int* rows = factor.layout.rows
    cdef const double* L = factor.L
    cdef double known
    cdef Py_ssize_t j, p
    for j in range(factor.layout.singles):
        known = x[j]
        for p in range(start[j], start[j + 1]):
            x[rows[p]] -= L[p] * known


cdef wide backward_singles(PanelStorage factor, double* x) noexcept nogil:
    cdef const int* start = factor.layout.single_start
    cdef const int* rows = factor.layout.rows
    cdef const double* L = factor.L
    cdef double total
    cdef Py_ssize_t j, p
    for j in range(factor.layout.singles - 1, -1, -1):
        total, p = x[j], start[j + 1]
        while p > start[j]:
            p -= 1
            total -= L[p] * x[rows[p]]
        x[j] = total
