"""The sparse Hessian of a weighted sum of a tape's outputs, as the product JᵀDJ.

D holds the second derivatives of the nodes by their children, each times the node's adjoint, and the rows
of J are the gradients of those children. The upper triangle is formed a column at a time and mirrored, so
the work follows the nonzeros whatever the pattern, and the result is exactly symmetric. Where many
rows of J are long and dense, BLAS forms their share.
"""

import numpy as np

from libc.math cimport isfinite

from solver.autodiff.determinant cimport Determinant
from solver.autodiff.jacobian cimport NodeGradients
from solver.autodiff.operations cimport Op, times
from solver.autodiff.tape cimport Tape
from solver.linalg.sparse cimport Sparse, doubles, ints

from solver.autodiff.dense_block import find_block
from solver.autodiff.graph import TooLarge

cdef enum:
    AA, AB, BB  # the order of a node's second derivatives on the tape


def _curved_pairs(Tape tape, Py_ssize_t entry_limit):
    """The rows and columns of D's entries, and the places of their values in the tape's `second`.

    The blocks of the determinants come last, and have no places.
    """
    ops, reached = tape.ops, tape.dependencies(tape.outputs)
    nodes = np.flatnonzero(reached & (ops >= Op.SQUARE) & (ops <= Op.HUBER)).astype(np.int32)
    ops, first, last = ops[nodes], tape.starts[nodes], tape.starts[nodes + 1] - 1
    a, b, binary = tape.children[first], tape.children[last], last > first
    in_aa, in_bb = (ops != Op.MULTIPLY) & (ops != Op.DIVIDE), binary & (ops != Op.MULTIPLY)
    rows, columns = [a[in_aa], a[binary], b[binary], b[in_bb]], [a[in_aa], b[binary], a[binary], b[in_bb]]
    places = [3 * nodes[in_aa] + AA, 3 * nodes[binary] + AB, 3 * nodes[binary] + AB, 3 * nodes[in_bb] + BB]
    if sum(block.count**2 for block in tape.determinants) > entry_limit:
        raise TooLarge("the determinants have too many second derivatives")
    for block in tape.determinants:
        entries = tape.children[tape.starts[block.node] + block.live]
        rows.append(np.repeat(entries, block.count))
        columns.append(np.tile(entries, block.count))
    return np.concatenate(rows), np.concatenate(columns), np.concatenate(places)


cdef class Hessian:
    """Raises TooLarge, before allocating it, past `entry_limit` entries or `work_limit` multiplications."""

    cdef readonly int entries
    cdef Tape tape
    cdef NodeGradients J
    cdef object indptr, indices
    cdef list arrays
    # J by columns: the rows of D that an entry meets, and its place in J.value.
    cdef int* J_start
    cdef int* J_row
    cdef int* J_place
    # D by rows: the node of an entry's column, and its place in `curvature`.
    cdef int* D_start
    cdef int* D_node
    cdef int* D_place
    cdef int scalar_count
    cdef int* second_place
    cdef double* curvature
    # The Hessian's pattern, and for each entry on or above the diagonal the place of its mirror image.
    cdef int* start
    cdef int* index
    cdef int* mirror
    # The dense block: its entries of D, its variables, and for each variable its place among those, or -1.
    cdef object block, block_entries, curvatures
    cdef int* block_column
    cdef int* block_place
    cdef double* by_node
    cdef double* by_variable

    def __init__(self, Tape tape, Py_ssize_t entry_limit, double work_limit):
        self.tape, self.arrays = tape, []
        rows, columns, places = _curved_pairs(tape, entry_limit)
        self.J = NodeGradients(tape, rows, 2 * entry_limit, work_limit)
        lengths = np.diff(self.J.starts).astype(float)
        if np.max(lengths[rows] * lengths[columns], initial=0) > entry_limit:
            raise TooLarge("the Hessian has too many entries")

        order = np.argsort(rows, kind="stable")
        order = order[self.split_off_block(rows, columns)[order]]
        counts = np.bincount(rows[order], minlength=tape.size)
        nodes = np.flatnonzero(counts)
        self.D_start = self.keep(np.concatenate([[0], np.cumsum(counts[nodes])]))
        self.D_node, self.D_place = self.keep(columns[order]), self.keep(order)
        self.scalar_count, self.second_place = len(places), self.keep(places)
        J_start, J_row, J_place = self.J.by_columns(nodes.astype(np.int32))
        self.J_start, self.J_row, self.J_place = self.keep(J_start), self.keep(J_row), self.keep(J_place)
        self.curvatures = np.zeros(len(rows))
        self.curvature = doubles(self.curvatures, len(rows))
        self.by_node, self.by_variable = self.zeros(tape.size), self.zeros(tape.n)
        self.find_pattern(entry_limit, work_limit - (self.block.work if self.block else 0))

    cdef split_off_block(self, rows, columns):
        """Gives a mask of the entries of D that are left to the sparse product."""
        diagonal = np.flatnonzero(rows == columns)
        self.block, chosen = find_block(self.J, rows[diagonal], self.tape.degrees > 1)
        self.block_entries = diagonal[chosen]
        variables, place = self.block.columns if self.block else [], np.full(self.tape.n, -1, np.int32)
        place[variables] = np.arange(len(variables))
        self.block_column, self.block_place = self.keep(variables), self.keep(place)
        left = np.ones(len(rows), bool)
        left[self.block_entries] = False
        return left

    cdef int* keep(self, indices) except NULL:
        self.arrays.append(np.ascontiguousarray(indices, np.int32))
        return ints(self.arrays[len(self.arrays) - 1], len(indices))

    cdef double* zeros(self, Py_ssize_t size) except NULL:
        self.arrays.append(np.zeros(size))
        return doubles(self.arrays[len(self.arrays) - 1], size)

    cdef int find_pattern(self, Py_ssize_t entry_limit, double work_limit) except -1:
        cdef int n = self.tape.n
        indptr = np.zeros(n + 1, np.int32)
        self.scan_upper(ints(indptr, n + 1), NULL, (entry_limit + n) // 2, work_limit)
        indices = np.empty(indptr[n], np.int32)
        self.scan_upper(ints(indptr, n + 1), ints(indices, len(indices)), len(indices), work_limit)
        self.mirror_upper(ints(indptr, n + 1), ints(indices, len(indices)))
        return 0

    cdef int mirror_upper(self, const int* upper_start, const int* upper_index) except -1:
        """The whole pattern. The lower triangle comes out sorted, and mirroring that sorts the upper."""
        cdef int n = self.tape.n, i, j, p
        self.indptr, cursors = np.zeros(n + 1, np.int32), np.empty(n, np.int32)
        cdef int* start = self.keep(self.indptr)
        cdef int* cursor = ints(cursors, n)
        for j in range(n):
            start[j + 1] += upper_start[j + 1] - upper_start[j]
            for p in range(upper_start[j], upper_start[j + 1]):
                start[upper_index[p] + 1] += upper_index[p] != j
        for j in range(n):
            start[j + 1] += start[j]
        self.entries, self.indices = start[n], np.empty(start[n], np.int32)
        self.start, self.index, self.mirror = start, self.keep(self.indices), self.keep(np.empty_like(self.indices))
        cursors[:] = self.indptr[1:]
        for j in reversed(range(n)):
            for p in range(upper_start[j], upper_start[j + 1]):
                cursor[upper_index[p]] -= 1
                self.index[cursor[upper_index[p]]] = j
        cdef int[::1] lower = cursors.copy()
        cursors[:] = self.indptr[:n]
        for i in range(n):
            for p in range(lower[i], start[i + 1]):
                j = self.index[p]
                self.index[cursor[j]], self.mirror[cursor[j]] = i, p
                cursor[j] += 1
        return 0

    cdef int scan_upper(self, int* start, int* index, Py_ssize_t entry_limit, double work_limit) except -1:
        """Count the upper triangle's entries by columns, and list them unless `index` is NULL."""
        cdef int i, j, p, q, r, b, count = 0
        cdef double work = 0
        marks = np.full(self.tape.size + self.tape.n, -1, np.int32)
        cdef int* node_seen = ints(marks, len(marks))
        cdef int* variable_seen = node_seen + self.tape.size
        for j in range(self.tape.n):
            for p in range(self.block_place[j] + 1):
                variable_seen[self.block_column[p]] = j
                if index != NULL:
                    index[count] = self.block_column[p]
                count += 1
            for p in range(self.J_start[j], self.J_start[j + 1]):
                for q in range(self.D_start[self.J_row[p]], self.D_start[self.J_row[p] + 1]):
                    b = self.D_node[q]
                    work += 1
                    if node_seen[b] == j:
                        continue
                    node_seen[b] = j
                    if count - start[j] > j:  # the column is full
                        work += min(self.J.start[b + 1] - self.J.start[b], j)
                        continue
                    for r in range(self.J.start[b], self.J.start[b + 1]):
                        i = self.J.index[r]
                        if i > j:
                            break
                        work += 1
                        if variable_seen[i] != j:
                            variable_seen[i] = j
                            if index != NULL:
                                index[count] = i
                            count += 1
            start[j + 1] = count
            if count > entry_limit or work > work_limit:
                raise TooLarge("the Hessian has too many entries")
        return 0

    cdef int weigh_curvature(self) except -1:
        cdef Tape tape = self.tape
        cdef Determinant block
        cdef int p, place
        for p in range(self.scalar_count):
            place = self.second_place[p]
            self.curvature[p] = times(tape.adjoint[place // 3], tape.second[place])
        place = self.scalar_count
        for block in tape.determinants:
            block.second_derivatives(tape.adjoint[block.node], self.curvature + place)
            place += block.count * block.count
        return 0

    cdef inline void add_row(self, int node, double factor, int j) noexcept:
        """Add to the column a multiple of a node's gradient, down to the diagonal."""
        cdef int r, first = self.J.start[node], count = self.J.start[node + 1] - first
        cdef const int* index = self.J.index + first
        cdef const double* value = self.J.value + first
        cdef double* out = self.by_variable
        if count > 3 and index[count - 1] - index[0] == count - 1 and isfinite(factor):
            out += index[0]  # a dense row, whose loop the compiler vectorizes
            for r in range(min(count, j + 1 - index[0])):
                out[r] += factor * value[r]
        else:
            for r in range(count):
                if index[r] > j:
                    break
                out[index[r]] += times(factor, value[r])

    cdef inline void add_sparse_product(self, int j) noexcept:
        cdef int p, q, b
        cdef double entry
        cdef double* by_node = self.by_node
        for p in range(self.J_start[j], self.J_start[j + 1]):  # column j of DJ
            entry = self.J.value[self.J_place[p]]
            for q in range(self.D_start[self.J_row[p]], self.D_start[self.J_row[p] + 1]):
                by_node[self.D_node[q]] += times(entry, self.curvature[self.D_place[q]])
        for p in range(self.J_start[j], self.J_start[j + 1]):  # Jᵀ times it
            for q in range(self.D_start[self.J_row[p]], self.D_start[self.J_row[p] + 1]):
                b = self.D_node[q]
                if by_node[b] != 0:
                    self.add_row(b, by_node[b], j)
                    by_node[b] = 0

    def at(self, x, weights=None):
        cdef int j, p
        cdef Py_ssize_t width = 0
        cdef double* dense = NULL
        self.tape.reverse(x, weights)
        self.J.update(x)
        self.weigh_curvature()
        if self.block is not None:
            product = self.block.product(self.J.values, self.curvatures[self.block_entries])
            dense, width = doubles(product, product.size), len(product)
        data = np.empty(self.entries)
        cdef double* out = doubles(data, self.entries)
        for j in range(self.tape.n):
            for p in range(self.block_place[j] + 1):
                self.by_variable[self.block_column[p]] = dense[self.block_place[j] * width + p]
            self.add_sparse_product(j)
            for p in range(self.start[j], self.start[j + 1]):
                if self.index[p] > j:
                    break
                out[p] = out[self.mirror[p]] = self.by_variable[self.index[p]]
                self.by_variable[self.index[p]] = 0
        return Sparse(self.tape.n, self.tape.n, self.indptr, self.indices, data)
