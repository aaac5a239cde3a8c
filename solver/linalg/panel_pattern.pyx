"""The layout of L: short columns singly, and the rest in panels of four, which long ones join into supernodes.

The single columns come first. A panel is a connected piece of the elimination tree, or a bundle of leaves
with much the same pattern. Where each update goes is worked out here, once for all factorizations.
"""

from libc.limits cimport INT_MAX

from solver.clock cimport Clock
from solver.linalg.simd cimport LANES
from solver.linalg.symbolic cimport Column

cdef enum:
    NONE = -1
    SINGLE = -2      # in place of a leader
    SHORT = 6        # entries, up to which a column is single if all before it in the tree are
    SHORT_LEAF = 32  # and the same for a leaf that is in no bundle
    LEAST_BUNDLED = 6
    TALL = 24        # rows below a panel, from which it may begin a supernode of several

cdef double ALIKE = 0.85  # the share of its parent's rows that a child must have
cdef double ZEROS = 0.08  # the share of a supernode's entries that merging may add
cdef double DENSE_SPEEDUP
from solver.constants import DENSE_SPEEDUP


cdef class PanelPattern(Symbolic):
    cdef int analyse(self, Sparse graph, Clock clock) except -1 nogil:
        self.find_tree(graph)
        self.count_columns(graph, clock)
        cdef Py_ssize_t entries = self.entries
        cdef double flops = self.flops
        if self.chain_siblings():
            self.count_columns(graph, clock)
            self.entries, self.flops = entries, flops
        self.postorder()
        return self.lay_out(graph)

    cdef bint chain_siblings(self) except -1 nogil:
        """Tall children that share most of their parent's pattern become a chain, and so a supernode."""
        cdef int* last = self.scratch.ints(self.size, NONE)  # such child of each
        cdef int* length = self.scratch.ints(self.size)      # of its chain
        cdef Column* columns = self.columns
        cdef int j, parent
        cdef bint chained = False
        for j in range(self.size):
            parent = columns[j].parent
            if parent != NONE and columns[j].count >= max(<double> SHORT_LEAF, ALIKE * columns[parent].count):
                if 0 < length[parent] < min(LANES * DEEPEST, (1 - ALIKE) * columns[j].count):
                    columns[last[parent]].parent, chained = j, True
                else:
                    length[parent] = 0
                last[parent], length[parent] = j, length[parent] + 1
        return chained

    cdef int lay_out(self, Sparse graph) except -1 nogil:
        cdef int* leader = self.scratch.ints(self.size, NONE)  # the column that stands for each one's panel
        cdef int* width = self.scratch.ints(self.size)         # of a leader's panel
        cdef int* height = self.scratch.ints(self.size)        # below it, if it is a bundle
        cdef int* top = self.scratch.ints(self.size)           # the last column of each one's piece of the tree
        self.bundle_leaves(graph, leader, width, height)
        self.group_columns(leader, width)
        self.arrange(leader, width, height, top)
        self.find_supernodes(top)
        self.permute(graph)
        self.allot()
        self.list_rows(graph, top)
        self.count_work()
        return self.find_targets()

    cdef int bundle_leaves(self, Sparse graph, int* leader, int* width, int* height) except -1 nogil:
        """Make each leaf single, unless it is long, or four in a row are cheaper as a panel."""
        cdef int* leaves = self.scratch.ints(self.size)
        cdef int* seen_by = self.scratch.ints(self.size, NONE)
        cdef int j, k, p, node, union, count = 0, at = 0
        cdef double apart
        for j in range(self.size):
            if j == 0 or self.columns[j - 1].parent != j:
                leader[j] = SINGLE if self.columns[j].count <= SHORT_LEAF else NONE
                leaves[count] = j
                count += self.columns[j].count >= LEAST_BUNDLED
        while at + LANES <= count:
            union, apart = 0, 0
            for k in range(at, at + LANES):
                node = self.node_at[leaves[k]]
                apart += single_cost(self.columns[leaves[k]].count)
                for p in range(graph.start[node], graph.start[node + 1]):
                    union += seen_by[graph.index[p]] != at
                    seen_by[graph.index[p]] = at
            if panel_cost(union) < apart:
                for k in range(at, at + LANES):
                    leader[leaves[k]] = leaves[at]
                width[leaves[at]], height[leaves[at]] = LANES, union
                at += LANES - 1
            at += 1
        return 0

    cdef int group_columns(self, int* leader, int* width) except -1 nogil:
        """From the leaves up, a column takes in its children's panels while they are worth their lanes."""
        cdef signed char* has_panel_below = self.scratch.flags(self.size)
        cdef int* last_child = self.scratch.ints(self.size, NONE)  # of those that lead a piece of the tree
        cdef int* sibling = self.scratch.ints(self.size)
        cdef int j, child, parent
        cdef double own, other
        for j in range(self.size):
            parent, own = self.columns[j].parent, self.columns[j].count + LANES
            if leader[j] == NONE and not has_panel_below[j] and self.columns[j].count <= SHORT:
                leader[j] = SINGLE
            if leader[j] == NONE:
                leader[j], width[j], child = j, 1, last_child[j]
                while child != NONE:
                    other = self.columns[child].count + LANES
                    if width[j] + width[child] <= LANES and 6 * other * other >= width[child] * own * own:
                        leader[child], width[j] = j, width[j] + width[child]
                    child = sibling[child]
                if parent != NONE:
                    sibling[j], last_child[parent] = last_child[parent], j
            if leader[j] != SINGLE and parent != NONE:
                has_panel_below[parent] = True
        for j in range(self.size - 1, -1, -1):
            if leader[j] > j:
                leader[j] = leader[leader[j]]
        return 0

    cdef int arrange(self, int* leader, const int* width, const int* height, int* top) except -1 nogil:
        """Renumber: the singles, sorted by length so that their loops can be predicted, then the bundles."""
        cdef int* place = self.scratch.ints(self.size)
        cdef int* cursor = self.scratch.ints(self.size)
        cdef int* kind = self.scratch.ints(self.size)
        cdef int* of_kind = self.scratch.ints(SHORT_LEAF + 3)
        cdef int j, k, panels = 0, used
        for j in range(self.size):
            if leader[j] == SINGLE:
                kind[j] = SHORT_LEAF + 1 if j > 0 and self.columns[j - 1].parent == j else self.columns[j].count
                of_kind[kind[j] + 1] += 1
            self.panel_count += leader[j] == j
        for k in range(SHORT_LEAF + 2):
            of_kind[k + 1] += of_kind[k]
        self.singles = used = of_kind[SHORT_LEAF + 2]
        self.panels = <Panel*> self.memory.zeroed(self.panel_count, sizeof(Panel))
        for k in range(2):
            self.bundles = panels
            for j in range(self.size):
                if leader[j] == j and (height[j] == 0) == k:
                    cursor[j], used = used, used + width[j]
                    self.panels[panels] = Panel(used - LANES, width[j], 0, height[j] or self.columns[j].count, 0)
                    panels += 1
        for j in range(self.size):
            if leader[j] == SINGLE:
                place[j] = of_kind[kind[j]]
                of_kind[kind[j]] += 1
            else:
                place[j] = cursor[leader[j]]
                cursor[leader[j]] += 1
        for j in range(self.size):
            top[place[j]] = place[j] if leader[j] == SINGLE or height[leader[j]] else place[leader[j]]
        return self.renumber(place)

    cdef int find_supernodes(self, int* top) except -1 nogil:
        """A panel joins its child's supernode if their patterns nest, at the price of a few stored zeros."""
        self.supernodes = <Supernode*> self.memory.zeroed(self.panel_count + 1, sizeof(Supernode))
        cdef Supernode* node = NULL
        cdef const Panel* panel
        cdef double zeros = 0, added
        cdef int s, k, j, last
        for s in range(self.panel_count):
            panel = &self.panels[s]
            if s > self.bundles and panel.width == LANES and node.depth < DEEPEST and (
                    (node.depth > 1 or panel[-1].below >= TALL)
                    and panel.first <= self.columns[panel.first - 1].parent < panel.first + LANES):
                added = <double> node.depth * (panel.below + LANES - panel[-1].below)
                if zeros + added <= ZEROS * (node.depth + 1) * (panel.below + 2.0 * node.depth):
                    node.depth, zeros = node.depth + 1, zeros + added
                    continue
            node, zeros = &self.supernodes[self.supernode_count], 0
            node.panel, node.depth, self.supernode_count = s, 1, self.supernode_count + 1
        self.supernodes[self.supernode_count].panel = self.panel_count
        for k in range(self.supernode_count):
            last = self.supernodes[k + 1].panel - 1
            for s in range(self.supernodes[k].panel, last):
                self.panels[s].below = self.panels[last].below + LANES * (last - s)
                for j in range(LANES - self.panels[s].width, LANES):
                    top[self.panels[s].first + j] = self.panels[last].first + LANES - 1
        return 0

    cdef int allot(self) except -1 nogil:
        """Give each column its place in the rows and the values."""
        cdef Py_ssize_t used = 0, values
        cdef Panel* panel
        cdef Column* column
        cdef int j, k, s
        self.single_start = self.memory.ints(self.singles + 1)
        for j in range(self.singles):
            column = &self.columns[j]
            column.values, column.rows, column.stride = used, used, 1
            used += column.count
            self.single_start[j + 1] = used
            self.pairs += column.count * (column.count - 1) // 2
        self.single_entries = values = used = (used + LANES - 1) // LANES * LANES
        for k in range(self.supernode_count):
            for s in range(self.supernodes[k].panel, self.supernodes[k + 1].panel):
                panel = &self.panels[s]
                panel.row, panel.shift = used, values // LANES - used
                for j in range(LANES - panel.width, LANES):
                    column = &self.columns[panel.first + j]
                    column.values, column.rows = values + LANES * (j + 1) + j, used + j + 1
                    column.count, column.stride = LANES - 1 - j + panel.below, LANES
                used, values = used + LANES, values + LANES * (LANES + <Py_ssize_t> panel.below)
            used += panel.below
        self.stored = values + 2 * LANES * LANES  # a product may read a few rows past the end
        if max(self.stored, self.pairs) > INT_MAX:
            with gil:
                raise MemoryError(f"the model's factor has {self.entries:,} entries, and 32 bits cannot count them")
        self.rows = self.memory.ints(used)
        self.updates = <Update*> self.memory.unset(used - self.single_entries, sizeof(Update))
        return 0

    cdef int list_rows(self, Sparse graph, const int* top) except -1 nogil:
        """Row k is in each supernode or single column on the tree's paths from its entries up to k."""
        cdef int* seen_by = self.scratch.ints(self.size, NONE)
        cdef int* supernode_of = self.scratch.ints(self.size)
        cdef int* cursor = self.scratch.ints(self.singles + self.supernode_count)
        cdef int* node_cursor = cursor + self.singles
        cdef int* last_update = self.scratch.ints(self.supernode_count, NONE)
        cdef int* rows = self.rows
        cdef Supernode* node = NULL
        cdef const Supernode* source
        cdef const Panel* panel
        cdef int j, k, p, s, updates = 0, singles = self.singles, own = self.size, first = 0
        for j in range(singles):
            cursor[j] = self.single_start[j]
        for s in range(self.supernode_count):
            panel = &self.panels[self.supernodes[s].panel]
            node_cursor[s] = panel.row + LANES * self.supernodes[s].depth
            for j in range(LANES - panel.width, LANES * self.supernodes[s].depth):
                supernode_of[panel.first + j], rows[panel.row + j] = s, panel.first + j
        for k in range(self.size):
            if k >= singles and node != &self.supernodes[supernode_of[k]]:
                node, own = &self.supernodes[supernode_of[k]], k
                node.updates, first = updates, self.panels[node.panel].first
            for p in range(graph.start[self.node_at[k]], graph.start[self.node_at[k] + 1]):
                j = self.position_of[graph.index[p]]
                while j < min(k, own) and seen_by[top[j]] != k:
                    j = top[j]
                    seen_by[j] = k
                    if j < singles:
                        rows[cursor[j]] = k
                        cursor[j] += 1
                    elif rows[node_cursor[supernode_of[j]] - 1] != k:
                        s = supernode_of[j]
                        if last_update[s] < node.updates:
                            source, last_update[s] = &self.supernodes[s], updates
                            panel = &self.panels[source.panel]
                            self.updates[updates] = Update(node_cursor[s], panel.row + LANES + panel.below,
                                                           source.panel, source.depth, 0)
                            updates += 1
                        self.updates[last_update[s]].lanes |= 1 << (k - first) % LANES
                        rows[node_cursor[s]] = k
                        node_cursor[s] += 1
                    j = self.columns[j].parent
        self.supernodes[self.supernode_count].updates = updates
        return 0

    cdef void count_work(self) noexcept nogil:
        """A row of a panel's update takes 1.5 units, and 16 multiply-adds; between supernodes they are dense."""
        cdef Supernode* node
        cdef const Update* update
        cdef double work, height
        cdef int s, p, end, reached
        for s in range(self.supernode_count):
            node = &self.supernodes[s]
            end, height = self.panels[node.panel].first + LANES * node.depth, self.panels[node.panel].below
            work = node.depth * (node.depth - 1) / 2.0 * height * LANES * LANES / DENSE_SPEEDUP
            for p in range(node.updates, node[1].updates):
                update, reached = &self.updates[p], 1
                while node.depth > 1 and update.row + LANES * reached < update.end and (
                        self.rows[update.row + LANES * reached] < end):
                    reached += 1
                height = update.end - update.row + 2 * LANES
                work += reached * height * update.depth * (
                    LANES * LANES / DENSE_SPEEDUP if min(node.depth, update.depth) > 1 else 1.5)
            node.work = work + LANES * node.depth
            self.panel_work += work

    cdef int find_targets(self) except -1 nogil:
        """Column by column, with a map from its rows to their places."""
        cdef const int* rows = self.rows
        cdef int* place = self.scratch.ints(self.size)
        cdef int* waiting = self.scratch.ints(self.size, NONE)  # the first single whose next entry is in this row
        cdef int* next_waiting = self.scratch.ints(self.singles)
        cdef int* entry = self.scratch.ints(self.singles)
        cdef int* pair = self.scratch.ints(self.singles)
        cdef int* targets = self.memory.ints(self.pairs)
        cdef const Column* column
        cdef int j, k, p, used, following, end, shift = 0, pairs = 0
        self.targets, self.lower_target = targets, self.memory.ints(self.lower_start[self.size])
        for k in range(self.size):
            column = &self.columns[k]
            if k > self.singles and column.values == self.columns[k - 1].values + LANES + 1 and (
                    column.count == self.columns[k - 1].count - 1):
                shift += 1  # the next lane of the same panel
            else:
                shift = 0
                for p in range(column.count):
                    place[rows[column.rows + p]] = column.values + column.stride * p
            for p in range(self.lower_start[k], self.lower_start[k + 1]):
                self.lower_target[p] = place[self.lower_index[p]] + shift
            j = waiting[k]
            while j != NONE:
                following, used, end = next_waiting[j], pair[j], self.single_start[j + 1]
                entry[j] += 1
                for p in range(entry[j], end):
                    targets[used] = place[rows[p]] + shift
                    used += 1
                if entry[j] + 1 < end:
                    pair[j], next_waiting[j], waiting[rows[entry[j]]] = used, waiting[rows[entry[j]]], j
                j = following
            if k < self.singles and column.count > 1:
                entry[k], pair[k] = column.rows, pairs
                next_waiting[k], waiting[rows[column.rows]] = waiting[rows[column.rows]], k
                pairs += column.count * (column.count - 1) // 2
        return 0


cdef inline double single_cost(double count) noexcept nogil:
    """In cycles, roughly."""
    return (0.9 * count + 6) * count + 15


cdef inline double panel_cost(double height) noexcept nogil:
    return (0.6 * height + 20) * height + 120
