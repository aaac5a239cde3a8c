"""The pattern of L for the whole matrix. Every face's factor fits inside it, so it is found once."""

import numpy as np

from libc.string cimport memcpy

from solver.linalg.sparse cimport Sparse, ints
from solver.linalg.workspace cimport Workspace
from solver.clock cimport Clock, is_long

cdef enum:
    NONE = -1
    ROWS_PER_TICK = 256


cdef class Symbolic:
    """The elimination tree and the lengths of the columns. A subclass lays them out for its factor."""

    def __init__(self, Sparse graph, order, Clock clock):
        self.size = graph.columns
        self.memory, self.scratch = Workspace(), Workspace()
        self.node_at = self.memory.ints(self.size)
        self.position_of = self.memory.ints(self.size)
        self.columns = <Column*> self.memory.zeroed(self.size, sizeof(Column))
        memcpy(self.node_at, ints(order, self.size), self.size * sizeof(int))
        cdef int k
        for k in range(self.size):
            self.position_of[self.node_at[k]] = k
        if is_long(graph.entries):
            with nogil:
                self.analyse(graph, clock)
        else:
            self.analyse(graph, clock)
        self.scratch = None

    cdef int analyse(self, Sparse graph, Clock clock) except -1 nogil:
        self.find_tree(graph)
        self.count_columns(graph, clock)
        self.postorder()
        return self.lay_out(graph)

    cdef int lay_out(self, Sparse graph) except -1 nogil:
        return 0

    def order(self):
        order = np.empty(self.size, np.int32)
        memcpy(ints(order, self.size), self.node_at, self.size * sizeof(int))
        return order

    cdef int find_tree(self, Sparse graph) except -1 nogil:
        """Liu's algorithm, with path compression."""
        cdef int* ancestor = self.scratch.ints(self.size, NONE)
        cdef int j, k, p, above
        for k in range(self.size):
            self.columns[k].parent = NONE
            for p in range(graph.start[self.node_at[k]], graph.start[self.node_at[k] + 1]):
                j = self.position_of[graph.index[p]]
                while j < k:
                    above, ancestor[j] = ancestor[j], k
                    if above == NONE:
                        self.columns[j].parent = k
                        break
                    j = above
        return 0

    cdef int count_columns(self, Sparse graph, Clock clock) except -1 nogil:
        """Row k of L is the union of the tree's paths from the entries of row k up to k."""
        cdef int* seen_by = self.scratch.ints(self.size, NONE)
        cdef int j, k, p
        for k in range(self.size):
            self.columns[k].count = 0
            for p in range(graph.start[self.node_at[k]], graph.start[self.node_at[k] + 1]):
                j = self.position_of[graph.index[p]]
                while j < k and seen_by[j] != k:
                    seen_by[j] = k
                    self.columns[j].count += 1
                    j = self.columns[j].parent
            if (k + 1) % ROWS_PER_TICK == 0:
                clock.poll()
        for k in range(self.size):
            self.entries += self.columns[k].count
            self.flops += <double> self.columns[k].count * self.columns[k].count
        return 0

    cdef int postorder(self) except -1 nogil:
        """Renumber so that each subtree is contiguous and a node's fullest child comes just before it."""
        cdef int* subtree = self.scratch.ints(self.size, 1)
        cdef int* fullest = self.scratch.ints(self.size, NONE)
        cdef int* free_below = self.scratch.ints(self.size)
        cdef int* renumbered = self.scratch.ints(self.size)
        cdef const Column* old = self.columns
        cdef int j, parent, roots_below = self.size
        for j in range(self.size):
            parent = old[j].parent
            if parent != NONE:
                subtree[parent] += subtree[j]
                if fullest[parent] == NONE or old[j].count >= old[fullest[parent]].count:
                    fullest[parent] = j
        for j in range(self.size - 1, -1, -1):
            parent = old[j].parent
            if parent == NONE:
                renumbered[j] = roots_below - 1
                roots_below -= subtree[j]
            elif fullest[parent] == j:
                renumbered[j] = renumbered[parent] - 1
            else:
                renumbered[j] = free_below[parent] - 1
                free_below[parent] -= subtree[j]
            free_below[j] = renumbered[j] - (0 if fullest[j] == NONE else subtree[fullest[j]])
        return self.renumber(renumbered)

    cdef int renumber(self, const int* place) except -1 nogil:
        cdef Column* old = <Column*> self.scratch.unset(self.size, sizeof(Column))
        cdef int j
        memcpy(old, self.columns, self.size * sizeof(Column))
        for j in range(self.size):
            self.columns[place[j]].count = old[j].count
            self.columns[place[j]].parent = NONE if old[j].parent == NONE else place[old[j].parent]
            self.position_of[j] = place[self.position_of[j]]
            self.node_at[self.position_of[j]] = j
        return 0

    cdef int permute(self, Sparse graph) except -1 nogil:
        self.lower_start = self.memory.ints(self.size + 1)
        self.lower_index = self.memory.ints(graph.entries // 2)
        self.lower_source = self.memory.ints(graph.entries // 2)
        cdef int i, k, p, used = 0
        for k in range(self.size):
            for p in range(graph.start[self.node_at[k]], graph.start[self.node_at[k] + 1]):
                i = self.position_of[graph.index[p]]
                if i > k:
                    self.lower_index[used], self.lower_source[used] = i, p
                    used += 1
            self.lower_start[k + 1] = used
        return 0


cdef class Supernodes(Symbolic):
    """Dense panels, for the double-double factor."""

    cdef int lay_out(self, Sparse graph) except -1 nogil:
        self.find_supernodes()
        self.list_rows(graph)
        return self.permute(graph)

    cdef bint continues(self, int j) noexcept nogil:
        """Whether the column before j holds row j and then the pattern of column j."""
        return self.columns[j - 1].parent == j and self.columns[j - 1].count == self.columns[j].count + 1

    cdef int find_supernodes(self) except -1 nogil:
        """Group chains of columns whose patterns nest, at the price of a few stored zeros."""
        self.first_column = self.memory.ints(self.size + 1)
        self.supernode_of = self.memory.ints(self.size)
        cdef int j = 0, end, width = 0
        cdef double nonzeros = 0, added, stored
        cdef bint chained
        while j < self.size:
            end, added = j + 1, self.columns[j].count + 1
            while end < self.size and end - j < WIDEST and self.continues(end):
                added += self.columns[end].count + 1
                end += 1
            width += end - j
            stored = width * (self.columns[end - 1].count + (width + 1) / 2.0)
            chained = j > 0 and self.columns[j - 1].parent == j
            if chained and worth_merging(width, 1 - (nonzeros + added) / stored):
                nonzeros += added
            else:
                self.first_column[self.supernodes] = j
                self.supernodes += 1
                width, nonzeros = end - j, added
            while j < end:
                self.supernode_of[j] = self.supernodes - 1
                j += 1
        self.first_column[self.supernodes] = self.size
        return 0

    cdef int list_rows(self, Sparse graph) except -1 nogil:
        """A supernode is a column-major panel, whose rows are its own columns and then the rest."""
        cdef int* seen_by = self.scratch.ints(self.supernodes, NONE)
        cdef Py_ssize_t* cursor = self.scratch.offsets(self.supernodes)
        cdef Py_ssize_t used = 0
        cdef int s, j, k, p, first, width, height
        for s in range(self.supernodes):
            first, width = self.first_column[s], self.first_column[s + 1] - self.first_column[s]
            height = width + self.columns[first + width - 1].count
            for j in range(width):
                self.columns[first + j].values = self.stored + <Py_ssize_t> j * height + j + 1
                self.columns[first + j].rows = used + j + 1
                self.columns[first + j].count, self.columns[first + j].stride = height - j - 1, 1
            cursor[s] = used
            used += height
            self.stored += <Py_ssize_t> width * height
            self.tallest = max(self.tallest, height)
        self.rows = self.memory.ints(used)
        for k in range(self.size):
            s = self.supernode_of[k]
            seen_by[s] = k
            self.rows[cursor[s]] = k
            cursor[s] += 1
            for p in range(graph.start[self.node_at[k]], graph.start[self.node_at[k] + 1]):
                j = self.position_of[graph.index[p]]
                while j < k and seen_by[self.supernode_of[j]] != k:
                    s = self.supernode_of[j]
                    seen_by[s] = k
                    self.rows[cursor[s]] = k
                    cursor[s] += 1
                    j = self.columns[self.first_column[s + 1] - 1].parent
        return 0


cdef inline bint worth_merging(int width, double zero_share) noexcept nogil:
    """Narrow panels gain the most from merging, so they may hold the largest share of zeros."""
    return width <= WIDEST and zero_share <= (0.3 if width <= 16 else 0.15 if width <= 48 else 0.05)
