"""Sparse gradients of a tape's nodes by one forward sweep, and the Jacobian that they make up."""

import numpy as np

from libc.limits cimport INT_MAX
from libc.string cimport memcmp

from solver.autodiff.operations cimport is_flat, times
from solver.autodiff.sorting cimport sort_indices
from solver.autodiff.tape cimport Tape
from solver.buffers cimport copy_of, new_indices, new_vector, zero_vector
from solver.linalg.sparse cimport Sparse, doubles, flags, ints

from solver.autodiff.graph import TooLarge
from solver.linalg.assembly import columns_of
from solver.linalg.vectors import filled


cdef class NodeGradients:
    """A matrix in compressed rows: row k is the gradient of node k, if any of `nodes` depends on it.

    Raises TooLarge past `entry_limit` entries, or `work_limit` multiplications a sweep.
    """

    def __init__(self, Tape tape, nodes, Py_ssize_t entry_limit, double work_limit):
        self.tape = tape
        needed = tape.dependencies(nodes)
        self.find_pattern(needed, entry_limit + tape.n, work_limit)
        self.values, self.scratch = filled(len(self.indices), 1), zero_vector(tape.n, &self.dense)
        self.value = doubles(self.values, len(self.values))
        self.compute(self.with_gradients(varying=False))  # once and for all
        self.varying = self.with_gradients(varying=True)

    cdef object with_gradients(self, bint varying):
        """The nodes beyond the variables whose gradients have entries, and vary with x or else do not."""
        cdef int k, count = 0
        cdef int* node
        nodes = new_indices(self.tape.size, &node)
        for k in range(self.tape.n, self.tape.size):
            node[count] = k
            count += self.start[k + 1] > self.start[k] and (self.tape.node_degree[k] > 1) == varying
        return nodes[:count].copy()

    cdef int find_pattern(self, needed, Py_ssize_t entry_limit, double work_limit) except -1:
        cdef Tape tape = self.tape
        cdef int k, e, p, c, n = tape.n
        cdef Py_ssize_t used = n, room = 2 * n + tape.edges
        cdef double work = 0
        cdef signed char* is_needed = flags(needed, tape.size)
        cdef int* start
        cdef int* index
        cdef int* last_seen
        self.starts, indices = new_indices(tape.size + 1, &start), new_indices(room, &index)
        marks, start[n] = new_indices(n, &last_seen), n
        for k in range(n):
            start[k], index[k], last_seen[k] = k, k, -1
        for k in range(n, tape.size):
            if is_needed[k] and not is_flat(tape.op[k]):
                if used + n > room:
                    room = min(2 * room, entry_limit + n)
                    indices.resize(room, refcheck=False)
                    index = ints(indices, room)
                for e in range(tape.start[k], tape.start[k + 1]):
                    c = tape.child[e]
                    work += start[c + 1] - start[c]
                    if used - start[k] < n:
                        for p in range(start[c], start[c + 1]):
                            if last_seen[index[p]] != k:
                                last_seen[index[p]], index[used] = k, index[p]
                                used += 1
                if used > entry_limit or work > work_limit:
                    raise TooLarge(f"the rows' derivatives pass the limit of {entry_limit - n:,} nonzeros")
                sort_indices(index + start[k], used - start[k])
            start[k + 1] = used
        indices.resize(used, refcheck=False)
        self.indices, self.start, self.index = indices, start, ints(indices, used)
        return 0

    cdef int compute(self, nodes) except -1:
        cdef Tape tape = self.tape
        cdef int i, k, e, p, c, shift, count = len(nodes)
        cdef int* node = ints(nodes, count)
        cdef int* start = self.start
        cdef int* index = self.index
        cdef double* value = self.value
        cdef double* dense = self.dense
        cdef double partial
        for i in range(count):
            k = node[i]
            e = tape.start[k]
            if tape.start[k + 1] == e + 1:  # the pattern is the child's
                shift, partial = start[tape.child[e]] - start[k], tape.partial[e]
                for p in range(start[k], start[k + 1]):
                    value[p] = times(partial, value[p + shift])
                continue
            for e in range(e, tape.start[k + 1]):
                c, partial = tape.child[e], tape.partial[e]
                for p in range(start[c], start[c + 1]):
                    dense[index[p]] += times(partial, value[p])
            for p in range(start[k], start[k + 1]):
                value[p], dense[index[p]] = dense[index[p]], 0
        return 0

    cdef int update(self, x) except -1:
        cdef size_t size = self.tape.n * sizeof(double)
        self.tape.linearize(x)
        if self.point is not None and memcmp(doubles(self.point, self.tape.n), self.tape.value, size) == 0:
            return 0
        self.point = copy_of(self.tape.value, self.tape.n)
        return self.compute(self.varying)

    def of(self, nodes):
        """A matrix with the present gradient of each of `nodes` as a column."""
        return columns_of(Sparse(self.tape.n, self.tape.size, self.starts, self.indices, self.values), nodes)

    def by_columns(self, nodes):
        """The rows of `nodes` in compressed columns: indptr, indices, and each entry's place in `values`."""
        cdef int n = self.tape.n, rows = len(nodes), j, p, q, row
        cdef const int* node = ints(nodes, rows)
        cdef Py_ssize_t count = 0
        for row in range(rows):
            count += self.start[node[row] + 1] - self.start[node[row]]
        if count >= INT_MAX:
            raise TooLarge("the derivative has too many entries")
        indptr = np.zeros(n + 2, np.int32)
        cdef int* cursor = ints(indptr, n + 2)
        for row in range(rows):
            for p in range(self.start[node[row]], self.start[node[row] + 1]):
                cursor[self.index[p] + 2] += 1
        for j in range(n):
            cursor[j + 2] += cursor[j + 1]
        cdef int* index
        cdef int* place
        indices, places = new_indices(count, &index), new_indices(count, &place)
        for row in range(rows):
            for p in range(self.start[node[row]], self.start[node[row] + 1]):
                q = cursor[self.index[p] + 1]
                cursor[self.index[p] + 1], index[q], place[q] = q + 1, row, p
        return indptr[:n + 1], indices, places


cdef class Jacobian:
    """The derivative of a tape's outputs, on a pattern that is found once."""

    cdef NodeGradients gradients
    cdef object indptr, indices, places

    def __init__(self, Tape tape, Py_ssize_t entry_limit, double work_limit):
        self.gradients = NodeGradients(tape, tape.outputs, entry_limit, work_limit)
        self.indptr, self.indices, self.places = self.gradients.by_columns(tape.outputs)

    def at(self, x):
        cdef int p, entries = len(self.places)
        self.gradients.update(x)
        cdef double* out
        data = new_vector(entries, &out)
        cdef int* place = ints(self.places, entries)
        for p in range(entries):
            out[p] = self.gradients.value[place[p]]
        return Sparse(self.gradients.tape.m, self.gradients.tape.n, self.indptr, self.indices, data)
