"""The pattern of L for the whole matrix. Every face's factor fits inside it, so it is found once."""

import numpy as np

from libc.string cimport memcpy

from solver.linalg.sparse cimport Sparse, ints
from solver.linalg.workspace cimport Workspace

cdef enum:
    NONE = -1
    WIDEST = 128  # columns in a supernode: wide enough for the BLAS, narrow enough to stay in cache
    RUN = 4
    ROWS_PER_TICK = 256


cdef class Symbolic:
    """Columns of L in pivot order, packed one by one or in dense supernodes."""

    def __init__(self, Sparse graph, order, watch, bint supernodal):
        self.size = graph.columns
        self.memory = Workspace()
        self.node_at = self.memory.ints(self.size)
        self.position_of = self.memory.ints(self.size)
        self.columns = <Column*> self.memory.zeroed(self.size, sizeof(Column))
        memcpy(self.node_at, ints(order, self.size), self.size * sizeof(int))
        cdef int k
        for k in range(self.size):
            self.position_of[self.node_at[k]] = k
        self.find_tree(graph)
        self.count_columns(graph, watch)
        if supernodal:
            self.postorder()
            self.find_supernodes()
            self.lay_out_supernodes(graph)
        else:
            self.lay_out_columns(graph)
        self.permute(graph)

    def order(self):
        order = np.empty(self.size, np.int32)
        memcpy(ints(order, self.size), self.node_at, self.size * sizeof(int))
        return order

    cdef int find_tree(self, Sparse graph) except -1:
        """Liu's algorithm, with path compression."""
        cdef Workspace scratch = Workspace()
        cdef int* ancestor = scratch.ints(self.size, NONE)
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

    cdef int count_columns(self, Sparse graph, watch) except -1:
        """Row k of L is the union of the tree's paths from the entries of row k up to k."""
        cdef Workspace scratch = Workspace()
        cdef int* seen_by = scratch.ints(self.size, NONE)
        cdef int j, k, p
        for k in range(self.size):
            for p in range(graph.start[self.node_at[k]], graph.start[self.node_at[k] + 1]):
                j = self.position_of[graph.index[p]]
                while j < k and seen_by[j] != k:
                    seen_by[j] = k
                    self.columns[j].count += 1
                    j = self.columns[j].parent
            if (k + 1) % ROWS_PER_TICK == 0:
                watch.tick()
        for k in range(self.size):
            self.flops += <double> self.columns[k].count * self.columns[k].count
        return 0

    cdef int postorder(self) except -1:
        """Renumber so that each subtree is contiguous and a node's fullest child comes just before it."""
        cdef Workspace scratch = Workspace()
        cdef int* subtree = scratch.ints(self.size, 1)
        cdef int* fullest = scratch.ints(self.size, NONE)
        cdef int* free_below = scratch.ints(self.size)
        cdef int* renumbered = scratch.ints(self.size)
        cdef Column* old = <Column*> scratch.zeroed(self.size, sizeof(Column))
        cdef int j, parent, roots_below = self.size
        memcpy(old, self.columns, self.size * sizeof(Column))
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
            self.columns[renumbered[j]].count = old[j].count
            self.columns[renumbered[j]].parent = NONE if parent == NONE else renumbered[parent]
        for j in range(self.size):
            self.position_of[j] = renumbered[self.position_of[j]]
            self.node_at[self.position_of[j]] = j
        return 0

    cdef int permute(self, Sparse graph) except -1:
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

    cdef bint continues(self, int j) noexcept:
        """Whether the column before j holds row j and then the pattern of column j."""
        return self.columns[j - 1].parent == j and self.columns[j - 1].count == self.columns[j].count + 1

    cdef int lay_out_columns(self, Sparse graph) except -1:
        cdef Workspace scratch = Workspace()
        cdef int* seen_by = scratch.ints(self.size, NONE)
        cdef int* filled = scratch.ints(self.size)
        cdef int* width = scratch.ints(self.size)  # of the run that starts at each column
        cdef Column* column
        cdef int j, k, p, leader = 0
        cdef Py_ssize_t used = 0, runs = 0
        for j in range(self.size):
            column = &self.columns[j]
            column.values = column.rows = self.entries
            self.entries += column.count
            if j == 0 or j - leader == RUN or not self.continues(j):
                leader, runs = j, runs + column.count
            width[leader] += 1
        self.rows = self.memory.ints(self.entries)
        self.row_start = self.memory.offsets(self.size + 1)
        self.runs = <Run*> self.memory.zeroed(runs, sizeof(Run))
        for k in range(self.size):
            for p in range(graph.start[self.node_at[k]], graph.start[self.node_at[k] + 1]):
                j = self.position_of[graph.index[p]]
                while j < k and seen_by[j] != k:
                    column, seen_by[j] = &self.columns[j], k
                    self.rows[column.rows + filled[j]] = k
                    if width[j] > 0:
                        self.runs[used] = Run(column.values + filled[j], j, column.count - filled[j] - 1,
                                              column.count - 1, min(width[j], k - j))
                        used += 1
                    filled[j] += 1
                    j = column.parent
            self.row_start[k + 1] = used
        return 0

    cdef int find_supernodes(self) except -1:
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

    cdef int lay_out_supernodes(self, Sparse graph) except -1:
        """A supernode is a column-major panel, whose rows are its own columns and then the rest."""
        cdef Workspace scratch = Workspace()
        cdef int* seen_by = scratch.ints(self.supernodes, NONE)
        cdef Py_ssize_t* cursor = scratch.offsets(self.supernodes)
        cdef Py_ssize_t used = 0
        cdef int s, j, k, p, first, width, height
        for s in range(self.supernodes):
            first, width = self.first_column[s], self.first_column[s + 1] - self.first_column[s]
            height = width + self.columns[first + width - 1].count
            for j in range(width):
                self.columns[first + j].values = self.entries + <Py_ssize_t> j * height + j + 1
                self.columns[first + j].rows = used + j + 1
                self.columns[first + j].count = height - j - 1
            cursor[s] = used
            used += height
            self.entries += <Py_ssize_t> width * height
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


cdef inline bint worth_merging(int width, double zero_share) noexcept:
    """Narrow panels gain the most from merging, so they may hold the largest share of zeros."""
    return width <= WIDEST and zero_share <= (0.3 if width <= 16 else 0.15 if width <= 48 else 0.05)
