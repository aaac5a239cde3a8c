"""The expression graph: scalar nodes in topological order, of which the first n are the variables.

A node is its number. Each is simplified as it is made, and one that exists already is not made again.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.math cimport sqrt
from libc.string cimport memcmp, memcpy, memset

from solver.autodiff.operations cimport Op, value_of
from solver.linalg.sparse cimport doubles, ints

from solver.autodiff.progress import CLOCK

cdef enum:
    NONE = -1
    LISTED_USERS = 4  # of one node; further ones go to the hash table
    EDGES_A_TICK = 65536  # edges that are added between checks of the clock


class TooLarge(ValueError):
    """A graph or a derivative would pass its limit."""


cdef void* resized(void* block, size_t size) except NULL:
    cdef void* moved = PyMem_Realloc(block, size)
    if moved == NULL:
        raise MemoryError
    return moved


cdef inline bint is_number(const Node* node) noexcept:
    return node.op == Op.LINEAR and node.count == 0


cdef inline unsigned long long mix(unsigned long long code, int index, double number) noexcept:
    cdef unsigned long long bits
    memcpy(&bits, &number, sizeof(double))
    code = (code ^ bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15ULL + <unsigned int> index
    return (code ^ (code >> 29)) * 0xBF58476D1CE4E5B9ULL


cdef class Graph:
    """`limit` bounds the edges, and half of it the nodes. New nodes are tagged with `origin`."""

    def __cinit__(self, int n, Py_ssize_t limit):
        cdef int j
        self.n = self.size = n
        self.limit, self.clock = limit, CLOCK.get()
        self.node_room, self.edge_room = n + 64, 64
        self.nodes = <Node*> resized(NULL, self.node_room * sizeof(Node))
        self.child = <int*> resized(NULL, self.edge_room * sizeof(int))
        self.weight = <double*> resized(NULL, self.edge_room * sizeof(double))
        for j in range(n):
            self.nodes[j] = Node(0, 0, 0, NONE, NONE, NONE, Op.VARIABLE, 1)
        self.grow_table()

    def __dealloc__(self):
        PyMem_Free(self.nodes)
        PyMem_Free(self.child)
        PyMem_Free(self.weight)
        PyMem_Free(self.table)

    def clear(self):
        """Forget all but the variables, and give their memory back."""
        cdef Graph empty = Graph(self.n, self.limit)
        self.nodes, empty.nodes, self.table, empty.table = empty.nodes, self.nodes, empty.table, self.table
        self.child, empty.child = empty.child, self.child
        self.weight, empty.weight = empty.weight, self.weight
        self.node_room, self.edge_room, self.slots = empty.node_room, empty.edge_room, empty.slots
        self.size, self.edges, self.used_slots = self.n, 0, 0

    def expect(self, nodes, edges):
        """Refuse a coming array operation that cannot fit, before anything is allocated for it."""
        if self.size - self.n + nodes > self.limit // 2:
            raise TooLarge(f"the expressions pass the limit of {self.limit // 2:,} scalar operations")
        if self.edges + edges > self.limit:
            raise TooLarge(f"the expressions pass the limit of {self.limit:,} terms")

    cpdef int tick(self) except -1:
        return PyErr_CheckSignals() if self.clock is None else self.clock.tick()

    cdef int check(self, int node) except -1:
        if not 0 <= node < self.size:
            raise IndexError(f"the graph has no node {node}")
        return node

    # Storage. The edges of the node being made are pending at the end of the arrays.

    cdef int push(self, int child, double weight) except -1:
        cdef Py_ssize_t place = self.edges + self.pending
        if place % EDGES_A_TICK == EDGES_A_TICK - 1:
            self.tick()
        if place == self.edge_room:
            self.expect(0, self.pending)
            self.child = <int*> resized(self.child, (place + place // 2) * sizeof(int))
            self.weight = <double*> resized(self.weight, (place + place // 2) * sizeof(double))
            self.edge_room = place + place // 2
        self.child[place], self.weight[place] = child, weight
        self.pending += 1
        return 0

    cdef int grow_table(self) except -1:
        cdef Py_ssize_t old, slot, slots = max(2 * self.slots, 256)
        cdef Slot* table = <Slot*> resized(NULL, slots * sizeof(Slot))
        memset(table, -1, slots * sizeof(Slot))
        for old in range(self.slots):
            if self.table[old].node >= 0:
                slot = self.table[old].code & (slots - 1)
                while table[slot].node >= 0:
                    slot = (slot + 1) & (slots - 1)
                table[slot] = self.table[old]
        PyMem_Free(self.table)
        self.table, self.slots = table, slots
        return 0

    cdef bint is_pending(self, int node, int op, double constant) noexcept:
        cdef Node* this = &self.nodes[node]
        return (
            this.op == op and this.count == self.pending
            and memcmp(&this.constant, &constant, sizeof(double)) == 0
            and memcmp(self.child + this.first, self.child + self.edges, this.count * sizeof(int)) == 0
            and memcmp(self.weight + this.first, self.weight + self.edges, this.count * sizeof(double)) == 0
        )

    cdef int* find(self, int op, double constant) except NULL:
        """The link to the node that equals the pending one, or else the empty link where it belongs.

        Most nodes are found in a short list at their latest child, which is in cache, unlike the hash table.
        """
        cdef int e, latest = NONE
        cdef int* link
        for e in range(self.edges, self.edges + self.pending):
            latest = max(latest, self.child[e])
        if latest != NONE:
            link = &self.nodes[latest].user
            for e in range(LISTED_USERS):
                if link[0] == NONE or self.is_pending(link[0], op, constant):
                    return link
                link = &self.nodes[link[0]].sibling

        if 3 * self.used_slots > 2 * self.slots:
            self.grow_table()
        cdef unsigned long long code = mix(0, op, constant)
        for e in range(self.edges, self.edges + self.pending):
            code = mix(code, self.child[e], self.weight[e])
        code >>= 32
        cdef Py_ssize_t slot = code & (self.slots - 1)
        while self.table[slot].node != NONE:
            if self.table[slot].code == code and self.is_pending(self.table[slot].node, op, constant):
                return &self.table[slot].node
            slot = (slot + 1) & (self.slots - 1)
        self.table[slot].code = code
        self.used_slots += 1
        return &self.table[slot].node

    cdef int intern(self, int op, double constant) except -1:
        """The node with the pending edges: an equal one if there is one, else a new one."""
        cdef int e, degree = 0, total = 0
        if self.size == self.node_room:
            self.expect(1, self.pending)
            self.nodes = <Node*> resized(self.nodes, (self.size + self.size // 2) * sizeof(Node))
            self.node_room = self.size + self.size // 2
        cdef int* link = self.find(op, constant)
        if link[0] == NONE:
            for e in range(self.edges, self.edges + self.pending):
                degree = max(degree, self.nodes[self.child[e]].degree)
                total += self.nodes[self.child[e]].degree
            if op != Op.LINEAR:
                degree = 2 * total if op == Op.SQUARE else total if op == Op.MULTIPLY else NOT_POLYNOMIAL
            degree = min(degree, NOT_POLYNOMIAL)
            self.nodes[self.size] = Node(
                constant, self.edges, self.pending, self.origin, NONE, NONE, op, degree
            )
            link[0] = self.size
            self.size += 1
            self.edges += self.pending
        self.pending = 0
        return link[0]

    # Sums: any number of `add_term`, then `end_sum`.

    cdef int unscaled(self, int node, double* factor) noexcept:
        """u, if the node is c · u, and then `factor` is multiplied by c. Otherwise the node itself."""
        cdef Node* this = &self.nodes[node]
        if this.op == Op.LINEAR and this.count == 1 and this.constant == 0:
            factor[0] *= self.weight[this.first]
            return self.child[this.first]
        return node

    cdef int add_term(self, int node, double weight) except -1:
        if weight == 0:
            return 0
        if is_number(&self.nodes[node]):
            self.offset += weight * self.nodes[node].constant
            return 0
        node = self.unscaled(node, &weight)
        return self.push(node, weight)

    cdef int end_sum(self, double constant) except -1:
        constant += self.offset
        self.offset = 0
        if self.pending == 1 and constant == 0 and self.weight[self.edges] == 1:
            self.pending = 0
            return self.child[self.edges]
        return self.intern(Op.LINEAR, constant)

    cpdef int constant(self, double value) except -1:
        return self.end_sum(value)

    cpdef int scale(self, int node, double factor) except -1:
        self.add_term(self.check(node), factor)
        return self.end_sum(0)

    def sum(self, nodes, weights, double constant=0):
        """constant + Σ weightsᵢ nodesᵢ, from two lists."""
        for node, weight in zip(nodes, weights):
            self.add_term(self.check(node), weight)
        return self.end_sum(constant)

    def sums(self, indptr, nodes, weights, constants):
        """A sum for each row of a matrix in compressed rows, whose columns are nodes."""
        cdef int i, p, rows = len(constants)
        cdef int* start = ints(indptr, rows + 1)
        cdef int* node = ints(nodes, start[rows])
        cdef double* weight = doubles(weights, start[rows])
        cdef double* constant = doubles(constants, rows)
        result = np.empty(rows, np.int32)
        cdef int* out = ints(result, rows)
        for i in range(rows):
            for p in range(start[i], start[i + 1]):
                self.add_term(self.check(node[p]), weight[p])
            out[i] = self.end_sum(constant[i])
        return result

    def running_sums(self, nodes, int width):
        """Along each row of a matrix of that width."""
        cdef int i, size = len(nodes)
        result = np.array(nodes, np.int32)
        cdef int* out = ints(result, size)
        for i in range(1, size):
            if i % width == 0:
                continue
            self.add_term(self.check(out[i - 1]), 1)
            self.add_term(self.check(out[i]), 1)
            out[i] = self.end_sum(0)
        return result

    # Operations.

    cdef bint is_sum_of_squares(self, int node) noexcept:
        cdef Node* this = &self.nodes[node]
        cdef int e
        if this.op != Op.LINEAR:
            return this.op == Op.SQUARE
        for e in range(this.first, this.first + this.count):
            if not (self.weight[e] > 0 and self.nodes[self.child[e]].op == Op.SQUARE):
                return False
        return this.constant >= 0

    cdef int multiply(self, int a, int b) except -1:
        """Constant factors move outside, so that (p u) u is seen to be p u²."""
        cdef double factor = 1
        if is_number(&self.nodes[a]):
            return self.scale(b, self.nodes[a].constant)
        a, b = self.unscaled(a, &factor), self.unscaled(b, &factor)
        if a != b:
            self.push(min(a, b), 0)
            self.push(max(a, b), 0)
            return self.scale(self.intern(Op.MULTIPLY, 0), factor)
        if self.nodes[a].op == Op.NORM:
            return self.scale(self.child[self.nodes[a].first], factor)
        self.push(self.child[self.nodes[a].first] if self.nodes[a].op == Op.ABS else a, 0)
        return self.scale(self.intern(Op.SQUARE, 0), factor)

    cdef int apply_with_number(self, int op, int a, double b) except -1:
        if is_number(&self.nodes[a]):
            return self.constant(value_of(op, self.nodes[a].constant, b))
        if op == Op.MULTIPLY:
            return self.scale(a, b)
        if op == Op.DIVIDE:
            return self.scale(a, 1 / b)
        if op == Op.GATE:
            return self.scale(a, b != 0)
        if op == Op.RAISE:
            op = Op.POWER
        if op == Op.SQUARE or (op == Op.POWER and b == 2):
            return self.multiply(a, a)
        if op == Op.POWER and (b == 0 or b == 1):
            return a if b == 1 else self.constant(1)
        if op == Op.POWER and b == 0.5:
            op, b = Op.SQRT, 0
        if op == Op.SQRT and self.is_sum_of_squares(a):
            op = Op.NORM
        self.push(a, 0)
        return self.intern(op, b)

    cpdef int apply(self, int op, int a, int b=-1) except -1:
        """The operation on one node or two."""
        self.check(a)
        if b == -1:
            return self.apply_with_number(op, a, 0)
        if is_number(&self.nodes[self.check(b)]):
            return self.apply_with_number(op, a, self.nodes[b].constant)
        if op == Op.MULTIPLY:
            return self.multiply(a, b)
        if (op == Op.MAXIMUM or op == Op.MINIMUM) and is_number(&self.nodes[a]):
            return self.apply_with_number(op, b, self.nodes[a].constant)
        self.push(a, 0)
        self.push(b, 0)
        return self.intern(op, 0)

    def apply_each(self, int op, left, right):
        """The operation on each entry of a vector of nodes, and of a vector of nodes or of numbers."""
        cdef int i, size = len(left)
        result = np.empty(size, np.int32)
        cdef int* out = ints(result, size)
        cdef int* a = ints(left, size)
        cdef int* b
        cdef double* number
        if right.dtype == float:
            number = doubles(right, size)
            for i in range(size):
                out[i] = self.apply_with_number(op, self.check(a[i]), number[i])
        else:
            b = ints(right, size)
            for i in range(size):
                out[i] = self.apply(op, a[i], b[i])
        return result

    def determinant(self, int op, entries):
        """DET or LOGDET of a square matrix of nodes, given row by row."""
        for node in entries:
            self.push(self.check(node), 0)
        return self.intern(op, 0)

    # What a node is.

    def degrees(self, nodes):
        """For each node 0 if it is constant, 1 if affine, 2 if quadratic, and else 3."""
        cdef int i, size = len(nodes)
        result = np.array(nodes, np.int32)
        cdef int* out = ints(result, size)
        for i in range(size):
            out[i] = self.nodes[self.check(out[i])].degree
        return result

    def square_roots(self, int node):
        """Nodes rᵢ such that the node is Σ rᵢ² plus a constant, or None if it is not of that form."""
        cdef Node this = self.nodes[self.check(node)]
        cdef int e
        if this.op != Op.LINEAR:
            return np.array([self.child[this.first]], np.int32) if this.op == Op.SQUARE else None
        result = np.empty(this.count, np.int32)
        cdef int* out = ints(result, this.count)
        for e in range(this.first, this.first + this.count):
            if not (self.weight[e] > 0 and self.nodes[self.child[e]].op == Op.SQUARE):
                return None
            out[e - this.first] = self.child[self.nodes[self.child[e]].first]
        for e in range(this.count):
            out[e] = self.scale(out[e], sqrt(self.weight[this.first + e]))
        return result
