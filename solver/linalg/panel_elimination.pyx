"""The elimination of one supernode: it takes the updates of the earlier ones, and is factored.

A panel's row is one vector. So an update goes to any row at the price of a dense one, and the few columns
that most of a sparse factor's supernodes have are enough to keep the processor busy. Each row is computed in
the same way however the rows are shared out, so the factor does not depend on the number of threads.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from solver.linalg.ldl cimport settle_pivot
from solver.linalg.panel_pattern cimport DEEPEST, Panel, Update
from solver.linalg.panel_storage cimport Scratch
from solver.linalg.simd cimport LANES, lane, simd, simd_at, sizes_of, wide
from solver.linalg.tile cimport TILE, multiply_tile
from solver.threads cimport part_begins, run_briefly

cdef enum:
    CHUNK = 256     # rows of a source at a time, which stay in the second cache
    LEAST_ROWS = 48  # of a supernode, that are worth a thread
    PARTS_EACH = 2  # for a thread, since the updates fall unevenly on the rows

cdef double[LANES] NO_ROW = [0, 0, 0, 0]


cdef struct Front:
    # A supernode that is being eliminated.
    void* factor
    const Supernode* node
    const Panel* panels
    const int* place
    int row, height, parts
    int worker  # that owns it; the tasks' workers count from there
    double[LANES * DEEPEST] magnitude
    double[LANES * DEEPEST] inverse  # of its pivots, and 0 in the empty lanes


cdef void eliminate_panel(PanelStorage factor, const Supernode* node, Simd* sums) noexcept nogil:
    gather_and_factor(factor, node, sums)


cdef wide gather_and_factor(PanelStorage factor, const Supernode* node, Simd* sums) noexcept nogil:
    cdef const Panel* panel = &factor.layout.panels[node.panel]
    cdef const int* rows = factor.layout.rows
    cdef const Update* update
    cdef const Panel* source
    cdef const Simd* of_source
    cdef Simd* values = factor.values + panel.shift
    cdef Simd zero = simd(0, 0, 0, 0), magnitude = simd_at(factor.magnitude + panel.first)[0]
    cdef Simd[LANES] scaled
    cdef double[LANES] inverse
    cdef Py_ssize_t u, s, p
    for u in range(node.updates, node[1].updates):
        update = &factor.layout.updates[u]
        for s in range(update.panel, update.panel + update.depth):
            source = &factor.layout.panels[s]
            of_source = factor.values + source.shift
            scale(of_source + update.row, update.lanes, factor.D + source.first, scaled, 1, &magnitude)
            for p in range(update.row, update.end):
                subtract_row(&sums[rows[p]], scaled, of_source + p)
    for p in range(LANES):
        values[panel.row + p], sums[panel.first + p] = values[panel.row + p] + sums[panel.first + p], zero
    for p in range(panel.row + LANES, panel.row + LANES + panel.below):
        values[p], sums[rows[p]] = values[p] + sums[rows[p]], zero
    factor_block(factor, panel, <double*> &magnitude, inverse)
    solve_rows(values, panel.row, inverse, panel.row + LANES, panel.row + LANES + panel.below)


cdef void eliminate_supernode(PanelStorage factor, const Supernode* node, int worker, int threads) noexcept nogil:
    cdef int* place = factor.scratch[worker].place
    cdef Front front
    front.factor, front.node, front.panels = <void*> factor, node, factor.layout.panels + node.panel
    front.place, front.row, front.height = place, front.panels.row, LANES + front.panels.below
    front.worker = worker
    threads = max(min(threads, front.height // LEAST_ROWS, factor.clock.threads_for(node.work)), 1)
    front.parts = max(min(PARTS_EACH * threads, front.height // (2 * CHUNK)), threads) if threads > 1 else 1
    memcpy(front.magnitude, factor.magnitude + front.panels.first, LANES * node.depth * sizeof(double))
    cdef const int* rows = factor.layout.rows + front.row
    cdef int q
    for q in range(LANES - front.panels.width, front.height):
        place[rows[q]] = q + 1
    run_briefly(updates_task, &front, front.parts, threads)
    factor_rows(factor, &front, 0, LANES * node.depth, &factor.scratch[worker])
    run_briefly(rows_task, &front, front.parts, threads)
    for q in range(LANES - front.panels.width, front.height):
        place[rows[q]] = 0


cdef void updates_task(void* data, int part, int worker) noexcept nogil:
    cdef Front* front = <Front*> data
    take_updates(<PanelStorage> front.factor, front, part, front.worker + worker)


cdef void rows_task(void* data, int part, int worker) noexcept nogil:
    cdef Front* front = <Front*> data
    cdef int own = LANES * front.node.depth, below = front.height - own
    cdef int first = own + part_begins(below, part, front.parts), end = own + part_begins(below, part + 1, front.parts)
    while first < end:
        factor_rows(<PanelStorage> front.factor, front, first, min(first + CHUNK, end),
                    &(<PanelStorage> front.factor).scratch[front.worker + worker])
        first += CHUNK


cdef inline int rows_begin(const Front* front, int part) noexcept nogil:
    """The supernode's own rows form a triangle, and so count for half."""
    cdef int own = LANES * front.node.depth, before = part_begins(front.height - own // 2, part, front.parts)
    return front.height if part == front.parts else before + own // 2 if 2 * before > own else <int> sqrt(2.0 * before * own)


cdef wide take_updates(PanelStorage factor, Front* front, int part, int worker) noexcept nogil:
    """On one part of the rows. The last part reaches every column, so it adds up the pivots' magnitudes."""
    cdef const int* rows = factor.layout.rows
    cdef Scratch* scratch = &factor.scratch[worker]
    cdef const Update* update
    cdef int begins = rows_begin(front, part), ends = rows_begin(front, part + 1), u, p, first, end
    cdef int after = front.panels.first + LANES * front.node.depth
    cdef bint is_last = part == front.parts - 1
    for u in range(front.node.updates, front.node[1].updates):
        update = &factor.layout.updates[u]
        first = update.row if part == 0 else search(rows, update.row, update.end, rows[front.row + begins])
        end = update.end if is_last else search(rows, first, update.end, rows[front.row + ends])
        for p in range(first, end):
            scratch.places[p - first] = front.place[rows[p]] - 1
        if first < end or is_last:
            subtract(factor, front, &factor.layout.panels[update.panel], update.depth, update.row,
                     search(rows, update.row, update.end, after), first, end, scratch, is_last)


cdef wide factor_rows(PanelStorage factor, Front* front, int first, int end, Scratch* scratch) noexcept nogil:
    """Left-looking among the supernode's own panels: on its own rows, if `first` is 0, or on some below."""
    cdef const Panel* panel
    cdef int t, q, tile, begins = front.row + first, ends = front.row + end, own
    cdef int after = front.row + LANES * front.node.depth
    for q in range(first, end):
        scratch.places[q - first] = q
    for t in range(front.node.depth):
        panel, tile, own = &front.panels[t], t - t % TILE, front.row + LANES * t
        if t == tile and t > 0:
            subtract(factor, front, front.panels, t, own, min(own + LANES * TILE, after), begins, ends, scratch,
                     first == 0)
        if first == 0:
            factor_block(factor, panel, front.magnitude + LANES * t, front.inverse + LANES * t)
        solve_rows(factor.values + panel.shift, own, front.inverse + LANES * t, max(begins, own + LANES), ends)
        subtract(factor, front, panel, 1, own + LANES, min(front.row + LANES * (tile + TILE), after), begins, ends,
                 scratch, first == 0)


cdef inline void subtract(PanelStorage factor, Front* front, const Panel* source, int depth, int column, int columns,
                          int first, int end, Scratch* scratch, bint counts) noexcept nogil:
    """Subtract the source's LDLᵀ from the front, in some of its columns and rows.

    Both are ranges of places in `rows`. `scratch.places` has where the rows are in the front, or −1.
    If it `counts`, the pivots' magnitudes grow.
    """
    cdef const int* rows = factor.layout.rows
    cdef const int* places = scratch.places - first
    cdef const Simd* values = factor.values + source.shift
    cdef Simd[LANES] scaled
    cdef Simd* target
    cdef Simd unused = simd(0, 0, 0, 0)
    cdef int t, p, top, lanes
    if depth > 1:
        for p in range((end - first - 1) // CHUNK + 1 if end > first else 1):
            subtract_deep(factor, front, source, depth, column, columns, first + p * CHUNK,
                          min(first + (p + 1) * CHUNK, end), places, scratch.packed, counts and p == 0)
        return
    while column < columns:
        top, t = column, next_panel(rows, &column, columns, front.panels.first, &lanes)
        scale(values + top, lanes, factor.D + source.first, scaled, 1,
              simd_at(front.magnitude + LANES * t) if counts else &unused)
        target = factor.values + front.panels[t].shift + front.row
        for p in range(max(top, first), end):
            if places[p] >= 0:
                subtract_row(target + places[p], scaled, values + p)


cdef inline void subtract_deep(PanelStorage factor, Front* front, const Panel* source, int depth, int column,
                               int columns, int first, int end, const int* places, Simd* packed,
                               bint counts) noexcept nogil:
    cdef const double* sources[DEEPEST]
    cdef Simd* targets[TILE]
    cdef Simd[LANES][TILE] product
    cdef int[TILE] tops
    cdef Simd unused = simd(0, 0, 0, 0)
    cdef int count, lanes
    cdef Py_ssize_t s, t, p, i, place
    for s in range(depth):
        sources[s] = <const double*> (factor.values + source[s].shift)
    while column < columns and (counts or column < end):
        count = 0
        while count < TILE and column < columns:
            tops[count] = column
            t = next_panel(factor.layout.rows, &column, columns, front.panels.first, &lanes)
            targets[count] = factor.values + front.panels[t].shift + front.row
            for s in range(depth):
                scale(<const Simd*> sources[s] + tops[count], lanes, factor.D + source[s].first,
                      packed + LANES * TILE * s + count, TILE,
                      simd_at(front.magnitude + LANES * t) if counts else &unused)
            count += 1
        p = max(tops[0], first)
        while p < end:
            multiply_tile(sources, depth, p, <const double*> packed, <double*> product, count)
            for i in range(min(LANES, end - p)):
                place = places[p + i]
                if count == TILE and p >= tops[TILE - 1]:  # as most are, and the loop is then unrolled
                    for t in range(TILE):
                        targets[t][place] = targets[t][place] - product[i][t]
                else:
                    for t in range(count):
                        if p + i >= tops[t]:
                            targets[t][place] = targets[t][place] - product[i][t]
            p += LANES


cdef inline int next_panel(const int* rows, int* column, int columns, int first, int* lanes) noexcept nogil:
    """The front's panel that holds this row's column. Pass the rows that it holds, and flag their lanes."""
    cdef int t = (rows[column[0]] - first) // LANES
    lanes[0] = 0
    while column[0] < columns and rows[column[0]] < first + LANES * (t + 1):
        lanes[0] |= 1 << (rows[column[0]] - first) % LANES
        column[0] += 1
    return t


cdef inline int search(const int* rows, int low, int high, int row) noexcept nogil:
    """The first place that holds this row or a later one."""
    cdef int middle
    while low < high:
        middle = low + (high - low) // 2
        if rows[middle] < row:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline void scale(const Simd* rows, int lanes, const double* D, Simd* scaled, int stride,
                       Simd* magnitude) noexcept nogil:
    """DLᵀ for a source's rows that are a panel's columns: a vector for each of the source's columns."""
    cdef const double* entry = <const double*> rows
    cdef const double* a = row_for(&entry, lanes & 1)
    cdef const double* b = row_for(&entry, lanes >> 1 & 1)
    cdef const double* c = row_for(&entry, lanes >> 2 & 1)
    cdef const double* d = row_for(&entry, lanes >> 3 & 1)
    cdef Simd column
    cdef Py_ssize_t k
    for k in range(LANES):
        column = simd(a[k], b[k], c[k], d[k])
        scaled[k * stride] = column * D[k]
        magnitude[0] = magnitude[0] + sizes_of(column * scaled[k * stride])


cdef inline void subtract_row(Simd* target, const Simd* scaled, const Simd* row) noexcept nogil:
    cdef const double* entry = <const double*> row
    target[0] = (target[0] - scaled[0] * entry[0] - scaled[1] * entry[1] - scaled[2] * entry[2]
                 - scaled[3] * entry[3])


cdef inline const double* row_for(const double** next_row, int is_there) noexcept nogil:
    cdef const double* row = next_row[0] if is_there else <const double*> NO_ROW
    next_row[0] += LANES * is_there
    return row


cdef inline void factor_block(PanelStorage factor, const Panel* panel, double* magnitude,
                              double* inverse) noexcept nogil:
    """Dense LDLᵀ of the panel's own rows. Only the strict lower triangle is kept."""
    cdef Simd* own = factor.values + panel.shift + panel.row
    cdef double[LANES][LANES] block
    cdef int i, j, k, column
    cdef double entry
    memcpy(block, own, sizeof(block))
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
    own[0], own[1] = simd(0, 0, 0, 0), simd(block[1][0], 0, 0, 0)
    own[2], own[3] = simd(block[2][0], block[2][1], 0, 0), simd(block[3][0], block[3][1], block[3][2], 0)


cdef inline void solve_rows(Simd* values, int own, const double* inverse, int first, int end) noexcept nogil:
    """Each of these rows, times L⁻ᵀD⁻¹ of the panel's own block."""
    cdef const double* block = <const double*> (values + own)
    cdef Simd one = simd(0, block[4], block[8], block[12]), two = simd(0, 0, block[9], block[13])
    cdef Simd three = simd(0, 0, 0, block[14]), scaling = simd_at(inverse)[0], row
    cdef Py_ssize_t p
    for p in range(first, end):
        row = values[p] - one * lane(values[p], 0)
        row = row - two * lane(row, 1)
        values[p] = (row - three * lane(row, 2)) * scaling
