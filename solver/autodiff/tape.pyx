"""The sweeps over a graph: values, partial derivatives, adjoints, and tangents for Hessian products.

Each of the first three is kept until x changes, so a gradient after a value, or many Hessian products at
one point, repeat nothing.
"""

import math

import numpy as np

from libc.math cimport isfinite
from libc.string cimport memcmp, memcpy, memset

from solver.autodiff.determinant cimport Determinant
from solver.autodiff.graph cimport Graph, Node
from solver.autodiff.operations cimport (
    Derivatives, Op, derivatives_of, is_flat, is_pole, shuts_out, times, value_of,
)
from solver.buffers cimport copy_of, new_bytes, new_indices, new_mask, new_vector, zero_vector
from solver.linalg.sparse cimport doubles, flags, ints


cdef enum:
    LONG_SUM = 8  # terms, from which a sum is unrolled
    NEEDED = -1

cdef enum:
    UNUSED, USED, BELOW_POLE


cdef inline double long_sum(const double* weight, const int* child, int count, const double* v) noexcept:
    """Σ weight[e] v[child[e]] in four partial sums, for speed and accuracy. NULL stands for 0, 1, 2, …"""
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    cdef Py_ssize_t e = 0
    while e + 4 <= count:
        s0 += weight[e] * v[child[e] if child else e]
        s1 += weight[e + 1] * v[child[e + 1] if child else e + 1]
        s2 += weight[e + 2] * v[child[e + 2] if child else e + 2]
        s3 += weight[e + 3] * v[child[e + 3] if child else e + 3]
        e += 4
    for e in range(e, count):
        s0 += weight[e] * v[child[e] if child else e]
    return (s0 + s1) + (s2 + s3)


cdef inline double gather(Tape tape, int k, const double* v) noexcept:
    """The weighted sum of v over the children of a LINEAR node."""
    cdef int e, first = tape.start[k], count = tape.start[k + 1] - first
    cdef double total = 0
    if count < LONG_SUM:
        for e in range(first, first + count):
            total += tape.partial[e] * v[tape.child[e]]
        return total
    if tape.is_dense[k]:
        return long_sum(tape.partial + first, NULL, count, v + tape.child[first])
    return long_sum(tape.partial + first, tape.child + first, count, v)


cdef inline void scatter(Tape tape, int k, double factor, double* out) noexcept:
    """Add the weights of a LINEAR node, times `factor`, at its children."""
    cdef Py_ssize_t e, count = tape.start[k + 1] - tape.start[k]
    cdef const double* weight = tape.partial + tape.start[k]
    cdef const int* child = tape.child + tape.start[k]
    if count >= LONG_SUM and tape.is_dense[k]:
        out += child[0]
        for e in range(count):
            out[e] += factor * weight[e]
    else:
        for e in range(count):
            out[child[e]] += factor * weight[e]


def _needed(Graph graph, outputs):
    """NEEDED for the variables and for all that `outputs` depend on, and 0 for the other nodes."""
    cdef int k, e
    marks = np.zeros(graph.size, np.int32)
    marks[: graph.n] = marks[outputs] = NEEDED
    cdef int* mark = ints(marks, graph.size)
    for k in range(graph.size - 1, graph.n - 1, -1):
        if mark[k] == NEEDED:
            for e in range(graph.nodes[k].first, graph.nodes[k].first + graph.nodes[k].count):
                mark[graph.child[e]] = NEEDED
    return marks


def _restored(n, outputs, structure):
    cdef Tape tape = Tape.__new__(Tape)
    tape.n, tape.m = n, len(outputs)
    tape.allocate(len(structure[0]), len(structure[1]))
    for array, saved in zip(tape._structure(), structure):
        array[:] = saved
    tape.finish(outputs)
    return tape


cdef class Tape:
    """The m `outputs` of a graph as functions of its n variables, with only the nodes that they need.

    Node k has the edges starts[k]:starts[k + 1]. An edge holds a child, and the partial derivative by it.
    Where `weights` of the outputs are asked for, None stands for a single weight of 1.
    """

    def __init__(self, Graph graph, outputs):
        cdef int k, size = 0, edges = 0
        self.n, self.m = graph.n, len(outputs)
        images = _needed(graph, outputs)
        cdef int* image = ints(images, graph.size)
        for k in range(graph.size):
            if image[k] == NEEDED:
                size, edges = size + 1, edges + graph.nodes[k].count
        self.allocate(size, edges)
        self.copy_nodes(graph, images)
        self.finish(images[outputs])

    def __reduce__(self):
        return _restored, (self.n, self.outputs, self._structure())

    def _structure(self):
        return (
            self.ops, self.children, self.degrees, self.origins, self.starts, self.partials, self.constants,
            self.arrays[0],
        )

    cdef int allocate(self, int size, int edges) except -1:
        self.size, self.edges = size, edges
        cdef int* origin
        self.ops, self.degrees = new_bytes(size, &self.op), new_bytes(size, &self.node_degree)
        self.origins, self.starts = new_indices(size, &origin), new_indices(size + 1, &self.start)
        self.children, self.partials = new_indices(edges, &self.child), new_vector(edges, &self.partial)
        self.constants, self.values = zero_vector(size, &self.constant), zero_vector(size, &self.value)
        self.adjoints = zero_vector(size, &self.adjoint)
        self.arrays = [
            new_bytes(size, &self.is_dense), zero_vector(size, &self.tangent), zero_vector(size, &self.adjoint_tangent),
            zero_vector(3 * size, &self.second), zero_vector(self.m, &self.seed),
        ]
        self.start[0] = 0
        memset(self.is_dense, True, size)
        return 0

    cdef int copy_nodes(self, Graph graph, images) except -1:
        """Copy the needed nodes, and leave their new numbers in `images`."""
        cdef int original, e, k = 0, edges = 0
        cdef int* image = ints(images, graph.size)
        cdef int* origin = ints(self.origins, self.size)
        cdef Node* node
        for original in range(graph.size):
            if image[original] == NEEDED:
                node, image[original] = &graph.nodes[original], k
                self.op[k], self.constant[k] = node.op, node.constant
                self.node_degree[k], origin[k] = node.degree, node.origin
                for e in range(node.first, node.first + node.count):
                    self.child[edges], self.partial[edges] = image[graph.child[e]], graph.weight[e]
                    self.is_dense[k] &= self.child[edges] == self.child[self.start[k]] + e - node.first
                    edges += 1
                k += 1
                self.start[k] = edges
        return 0

    cdef int finish(self, outputs) except -1:
        cdef int k
        self.outputs, self.output, self.determinants = outputs, ints(outputs, self.m), []
        for k in range(self.n, self.size):
            self.has_kinks |= Op.ABS <= self.op[k] <= Op.MAXIMUM
            if self.op[k] not in (Op.DET, Op.LOGDET):
                continue
            entries = self.children[self.start[k] : self.start[k + 1]]
            order, live = math.isqrt(len(entries)), np.flatnonzero(self.degrees[entries])
            self.constant[k] = len(self.determinants)
            self.determinants.append(Determinant(k, order, self.op[k] == Op.LOGDET, live))
        return 0

    cdef Determinant determinant(self, int k):
        return self.determinants[<int> self.constant[k]]

    cdef int evaluate(self, x) except -1:
        cdef double* point = doubles(x, self.n)
        cdef double* value = self.value
        cdef int* child = self.child
        cdef int k, e, end, op
        cdef double b
        if self.stage >= EVALUATED and memcmp(point, value, self.n * sizeof(double)) == 0:
            return 0
        memcpy(value, point, self.n * sizeof(double))
        for k in range(self.n, self.size):
            op, e, end, b = self.op[k], self.start[k], self.start[k + 1], self.constant[k]
            if op == Op.LINEAR:
                value[k] = gather(self, k, value) + b
            elif op > Op.LOGDET:
                value[k] = value_of(op, value[child[e]], value[child[e + 1]] if end - e == 2 else b)
            else:
                value[k] = self.determinant(k).evaluate(value, child + e)
        self.stage = EVALUATED
        return 0

    cdef int linearize(self, x) except -1:
        """The first derivatives of each node by its children, and the second: aa, ab and bb."""
        cdef double* value = self.value
        cdef int k, e, op
        cdef bint binary
        cdef double b, total = 0
        cdef Derivatives d
        self.evaluate(x)
        if self.stage >= LINEARIZED:
            return 0
        for k in range(self.n, self.size):
            op, e = self.op[k], self.start[k]
            if op > Op.LOGDET:
                binary = self.start[k + 1] - e == 2
                b = value[self.child[e + 1]] if binary else self.constant[k]
                d = derivatives_of(op, value[self.child[e]], b, value[k])
                self.partial[e], self.second[3 * k] = d.a, d.aa
                total += d.a
                if binary:
                    total += d.b
                    self.partial[e + 1], self.second[3 * k + 1], self.second[3 * k + 2] = d.b, d.ab, d.bb
            elif op != Op.LINEAR:
                self.determinant(k).linearize(self.partial + e)
        self.stage, self.steep = LINEARIZED, not isfinite(total)
        return 0

    cdef int reverse(self, x, weights) except -1:
        """The derivative of the weighted sum of the outputs by each node."""
        cdef double bar, one = 1
        cdef double* seed = &one if weights is None and self.m == 1 else doubles(weights, self.m)
        cdef double* adjoint = self.adjoint
        cdef double* partial = self.partial
        cdef int* child = self.child
        cdef int k, e
        self.linearize(x)
        if self.stage == REVERSED and memcmp(seed, self.seed, self.m * sizeof(double)) == 0:
            return 0
        memcpy(self.seed, seed, self.m * sizeof(double))
        memset(adjoint, 0, self.size * sizeof(double))
        for k in range(self.m):
            adjoint[self.output[k]] += seed[k]
        for k in range(self.size - 1, self.n - 1, -1):
            bar = adjoint[k]
            if bar == 0:
                continue
            if self.op[k] == Op.LINEAR:
                scatter(self, k, bar, adjoint)
            else:
                for e in range(self.start[k], self.start[k + 1]):
                    adjoint[child[e]] += times(bar, partial[e])
        self.stage = REVERSED
        return 0

    cdef void sweep_tangents(self) noexcept:
        cdef double* tangent = self.tangent
        cdef double total
        cdef int k, e
        for k in range(self.n, self.size):
            if self.op[k] == Op.LINEAR:
                total = gather(self, k, tangent)
            else:
                total = 0
                for e in range(self.start[k], self.start[k + 1]):
                    total += times(self.partial[e], tangent[self.child[e]])
            tangent[k] = total

    cdef void sweep_adjoint_tangents(self) noexcept:
        cdef double* out = self.adjoint_tangent
        cdef double* tangent = self.tangent
        cdef double* partial = self.partial
        cdef double* second
        cdef int* child = self.child
        cdef double dot, bar
        cdef int k, e, end, a, b
        memset(out, 0, self.size * sizeof(double))
        for k in range(self.size - 1, self.n - 1, -1):
            e, end, dot = self.start[k], self.start[k + 1], out[k]
            if self.op[k] == Op.LINEAR:
                if dot != 0:
                    scatter(self, k, dot, out)
                continue
            a, bar, second = child[e], self.adjoint[k], self.second + 3 * k
            if self.op[k] <= Op.LOGDET:
                if bar != 0:
                    self.determinant(k).add_product(bar, tangent, child + e, out)
                for e in range(e, end):
                    out[child[e]] += times(dot, partial[e])
            elif end - e == 1:
                out[a] += times(dot, partial[e]) + times(bar, times(second[0], tangent[a]))
            else:
                b = child[e + 1]
                out[a] += times(dot, partial[e])
                out[a] += times(bar, times(second[0], tangent[a]) + times(second[1], tangent[b]))
                out[b] += times(dot, partial[e + 1])
                out[b] += times(bar, times(second[1], tangent[a]) + times(second[2], tangent[b]))

    @property
    def degree(self):
        """The highest degree of an output."""
        return int(self.degrees[self.outputs].max(initial=0))

    def first_output(self, x):
        self.evaluate(x)
        return self.value[self.output[0]]

    def all_outputs(self, x):
        self.evaluate(x)
        cdef double* entries
        cdef int k
        result = new_vector(self.m, &entries)
        for k in range(self.m):
            entries[k] = self.value[self.output[k]]
        return result

    def gradient(self, x, weights=None):
        self.reverse(x, weights)
        return copy_of(self.adjoint, self.n)

    def hessian_product(self, x, v, weights=None):
        self.reverse(x, weights)
        memcpy(self.tangent, doubles(v, self.n), self.n * sizeof(double))
        self.sweep_tangents()
        self.sweep_adjoint_tangents()
        return copy_of(self.adjoint_tangent, self.n)

    def jacobian_product(self, x, v):
        self.linearize(x)
        memcpy(self.tangent, doubles(v, self.n), self.n * sizeof(double))
        self.sweep_tangents()
        return self.arrays[1].take(self.outputs)

    def is_steep(self, x):
        self.linearize(x)
        return self.steep

    cdef bint has_pole(self, int k, int e) noexcept:
        cdef int first = self.start[k]
        if self.op[k] <= Op.LOGDET or isfinite(self.partial[e]):
            return False
        cdef bint binary = self.start[k + 1] > first + 1
        cdef double b = self.value[self.child[first + 1]] if binary else self.constant[k]
        return is_pole(self.op[k], self.value[self.child[first]], b)

    def singular_variables(self, outputs=None):
        """A mask of the variables that act through an infinite slope at the last point, or None for none."""
        cdef int k, e, c
        if not self.steep:
            return None
        states = np.zeros(self.size, np.int8)
        states[self.outputs if outputs is None else outputs] = USED
        cdef signed char* state = flags(states, self.size)
        for k in range(self.size - 1, self.n - 1, -1):
            if state[k] != UNUSED:
                for e in range(self.start[k], self.start[k + 1]):
                    c = self.child[e]
                    if not (self.partial[e] == 0 and shuts_out(self.op[k], self.value[c])):
                        state[c] = max(state[c], BELOW_POLE if self.has_pole(k, e) else state[k])
        mask = states[: self.n] == BELOW_POLE
        return mask if mask.any() else None

    def copy_to(self, Graph graph, images):
        """Make the nodes again in a graph, and give the outputs.

        Entry k of `images` is the node that stands for k, or −1 until it is made. Variables need one.
        """
        cdef int k, e, first, count
        cdef int* image = ints(images, self.size)
        cdef int* origin = ints(self.origins, self.size)
        for k in range(self.size):
            if image[k] >= 0 or k < self.n:
                graph.check(image[k])
                continue
            first, count = self.start[k], self.start[k + 1] - self.start[k]
            graph.origin = origin[k]
            if self.op[k] == Op.LINEAR:
                for e in range(first, first + count):
                    graph.add_term(image[self.child[e]], self.partial[e])
                image[k] = graph.end_sum(self.constant[k])
            elif self.op[k] <= Op.LOGDET:
                image[k] = graph.determinant(self.op[k], images[self.children[first : first + count]])
            elif count == 1:
                image[k] = graph.apply_with_number(self.op[k], image[self.child[first]], self.constant[k])
            else:
                image[k] = graph.apply(self.op[k], image[self.child[first]], image[self.child[first + 1]])
        return images[self.outputs]

    def dependencies(self, nodes):
        """A mask of `nodes` and of all that their derivatives depend on."""
        cdef int k, e
        cdef signed char* marked
        mask = new_mask(self.size, &marked)
        mask.put(nodes, True)
        for k in range(self.size - 1, self.n - 1, -1):
            if marked[k] and not is_flat(self.op[k]):
                for e in range(self.start[k], self.start[k + 1]):
                    marked[self.child[e]] = True
        return mask
