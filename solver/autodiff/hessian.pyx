"""The sparse Hessian of a weighted sum of a tape's outputs, as the product JᵀDJ.

D holds the second derivatives of the nodes by their children, each times the node's adjoint, and the rows
of J are the gradients of those children. The upper triangle is formed a column at a time and mirrored, so
the work follows the nonzeros whatever the pattern, and the result is exactly symmetric. Where many
rows of J are long and dense, BLAS forms their share.
"""

import numpy as np

from libc.math cimport isfinite
from libc.string cimport memcpy

from solver.autodiff.determinant cimport Determinant
from solver.autodiff.jacobian cimport NodeGradients
from solver.autodiff.operations cimport Op, times
from solver.autodiff.tape cimport Tape
from solver.buffers cimport new_indices, new_mask, new_vector, zero_vector
from solver.linalg.sparse cimport Sparse, doubles, flags, ints
from solver.linalg.workspace cimport Workspace

from solver.autodiff.dense_block import find_block, may_have_block
from solver.autodiff.graph import TooLarge

cdef enum:
    AA, AB, BB  # the order of a node's second derivatives on the tape


def _curved_pairs(Tape tape, Py_ssize_t entry_limit):
    """The rows and columns of D's entries, and the places of their values in the tape's `second`.

    The blocks of the determinants come last, and have no places.
    """
    reached = tape.dependencies(tape.outputs)
    cdef const signed char* is_reached = flags(reached, tape.size)
    cdef Py_ssize_t count = 0, room = 0, of_blocks = sum([block.count**2 for block in tape.determinants])
    cdef int k, p, q, op, second
    cdef int* row
    cdef int* column
    cdef int* place
    if of_blocks > entry_limit:
        raise TooLarge("the determinants have too many second derivatives")
    for k in range(tape.n, tape.size):
        if is_reached[k] and Op.SQUARE <= tape.op[k] <= Op.HUBER:
            room += (tape.start[k + 1] - tape.start[k]) ** 2
    rows, columns = new_indices(room + of_blocks, &row), new_indices(room + of_blocks, &column)
    places = new_indices(room, &place)
    for k in range(tape.n, tape.size):
        op = tape.op[k]
        if not (is_reached[k] and Op.SQUARE <= op <= Op.HUBER):
            continue
        for p in range(tape.start[k], tape.start[k + 1]):
            for q in range(tape.start[k], tape.start[k + 1]):
                second = p + q - 2 * tape.start[k]
                if not (op == Op.MULTIPLY and second != AB or op == Op.DIVIDE and second == AA):  # those are 0
                    row[count], column[count], place[count] = tape.child[p], tape.child[q], 3 * k + second
                    count += 1
    places = places[:count]
    for block in tape.determinants:
        entries = tape.children[tape.starts[block.node] + block.live]
        rows[count : count + block.count**2] = np.repeat(entries, block.count)
        columns[count : count + block.count**2] = np.tile(entries, block.count)
        count += block.count**2
    return rows[:count], columns[:count], places


cdef class Hessian:
    """Raises TooLarge, before allocating it, past `entry_limit` entries or `work_limit` multiplications."""

    cdef readonly int entries
    cdef Tape tape
    cdef NodeGradients J
    cdef object indptr, indices
    cdef list arrays
    cdef Workspace memory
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
        self.tape, self.arrays, self.memory = tape, [], Workspace()
        rows, columns, places = _curved_pairs(tape, entry_limit)
        self.J = NodeGradients(tape, rows, 2 * entry_limit, work_limit)
        cdef int p, count = len(rows)
        cdef const int* row = ints(rows, count)
        cdef const int* column = ints(columns, count)
        cdef const int* start = self.J.start
        for p in range(count):
            if <double> (start[row[p] + 1] - start[row[p]]) * (start[column[p] + 1] - start[column[p]]) > entry_limit:
                raise TooLarge("the Hessian has too many entries")
        nodes = self.sort_by_rows(row, column, self.split_off_block(rows, columns))
        self.scalar_count, self.second_place = len(places), self.keep(places)
        J_start, J_row, J_place = self.J.by_columns(nodes)
        self.J_start, self.J_row, self.J_place = self.keep(J_start), self.keep(J_row), self.keep(J_place)
        self.curvatures = zero_vector(count, &self.curvature)
        self.by_node, self.by_variable = self.memory.doubles(tape.size), self.memory.doubles(tape.n)
        self.find_pattern(entry_limit, work_limit - (self.block.work if self.block else 0))

    cdef split_off_block(self, rows, columns):
        """Gives a mask of the entries of D that the dense block takes from the sparse product."""
        cdef signed char* is_taken
        cdef int p
        taken, self.block_place = new_mask(len(rows), &is_taken), self.memory.ints(self.tape.n, -1)
        if may_have_block(len(rows), self.tape.n):
            diagonal = np.flatnonzero(rows == columns)
            self.block, chosen = find_block(self.J, rows[diagonal], self.tape.degrees > 1)
        if self.block is not None:
            self.block_entries, self.block_column = diagonal[chosen], self.keep(self.block.columns)
            taken[self.block_entries] = True
            for p in range(len(self.block.columns)):
                self.block_place[self.block_column[p]] = p
        return taken

    cdef sort_by_rows(self, const int* row, const int* column, taken):
        """Lay out the entries of D that are not `taken`. Gives the nodes that have a row."""
        cdef int k, p, used = 0, count = len(taken)
        cdef const signed char* is_taken = flags(taken, count)
        cdef Workspace scratch = Workspace()
        cdef int* cursor = scratch.ints(self.tape.size)
        cdef int* node
        nodes = new_indices(self.tape.size, &node)
        for p in range(count):
            cursor[row[p]] += not is_taken[p]
        self.D_start = self.memory.ints(min(self.tape.size, count) + 1)
        self.D_node, self.D_place = self.memory.ints(count), self.memory.ints(count)
        for k in range(self.tape.size):
            if cursor[k]:
                node[used], self.D_start[used + 1], cursor[k] = k, self.D_start[used] + cursor[k], self.D_start[used]
                used += 1
        for p in range(count):
            if not is_taken[p]:
                self.D_node[cursor[row[p]]], self.D_place[cursor[row[p]]] = column[p], p
                cursor[row[p]] += 1
        return nodes[:used]

    cdef int* keep(self, indices) except NULL:
        self.arrays.append(indices)
        return ints(indices, len(indices))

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
        cdef Workspace scratch = Workspace()
        self.indptr = np.zeros(n + 1, np.int32)
        cdef int* start = self.keep(self.indptr)
        cdef int* cursor = scratch.ints(n)
        cdef int* lower = scratch.ints(n)
        for j in range(n):
            start[j + 1] += upper_start[j + 1] - upper_start[j]
            for p in range(upper_start[j], upper_start[j + 1]):
                start[upper_index[p] + 1] += upper_index[p] != j
        for j in range(n):
            start[j + 1] += start[j]
            lower[j] = start[j + 1]
        self.entries, self.indices = start[n], new_indices(start[n], &self.index)
        self.start, self.mirror = start, self.memory.ints(start[n])
        for j in reversed(range(n)):
            for p in range(upper_start[j], upper_start[j + 1]):
                lower[upper_index[p]] -= 1
                self.index[lower[upper_index[p]]] = j
        memcpy(cursor, start, n * sizeof(int))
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
        cdef Workspace scratch = Workspace()
        cdef int* node_seen = scratch.ints(self.tape.size + self.tape.n, -1)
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
        cdef double* out
        data = new_vector(self.entries, &out)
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
