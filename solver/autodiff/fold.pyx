"""Merge nested sums into flat ones, in time linear in the graph.

A sum whose every use leads, through sums alone, to one and the same node is absorbed by that node, its
owner. A sum with several owners stays, so that what is shared is still evaluated once.
"""

import numpy as np

from libc.math cimport fabs

from solver.autodiff.graph cimport Graph, Node
from solver.autodiff.operations cimport Op
from solver.autodiff.sorting cimport sort_indices
from solver.linalg.sparse cimport doubles, flags, ints

cdef enum:
    NONE = -1


def fold(Graph graph, outputs):
    """A new graph with what `outputs` depend on, and their nodes in it."""
    folding = _Folding(graph)
    folding.find_owners(outputs)
    return folding.rebuild(), folding.images[outputs]


cdef class _Folding:
    cdef Graph graph
    cdef list arrays
    cdef readonly object images
    cdef int* image  # of a node in the new graph
    cdef int* owner
    cdef int* next_member  # links the sums that one owner absorbs
    cdef double* factor  # of a sum in its owner
    cdef int* terms  # the distinct terms of the sum being flattened
    cdef double* total  # and their weights
    cdef signed char* listed

    def __init__(self, Graph graph):
        cdef int size = graph.size
        self.graph = graph
        self.images = np.arange(size, dtype=np.int32)
        owner, next_member, terms = np.empty((3, size), np.int32)
        owner.fill(NONE)
        factor, total, listed = np.zeros(size), np.zeros(size), np.zeros(size, np.int8)
        self.arrays = [owner, next_member, terms, factor, total, listed]
        self.image, self.owner = ints(self.images, size), ints(owner, size)
        self.next_member, self.terms = ints(next_member, size), ints(terms, size)
        self.factor, self.total = doubles(factor, size), doubles(total, size)
        self.listed = flags(listed, size)

    def find_owners(self, outputs):
        cdef Graph graph = self.graph
        cdef int k, e, c, owner, count = len(outputs)
        cdef int* output = ints(outputs, count)
        cdef double factor
        marks = np.zeros(graph.size, np.int8)
        cdef signed char* is_output = flags(marks, graph.size)
        for k in range(count):
            c = graph.check(output[k])
            self.owner[c], is_output[c] = c, True
        for k in range(graph.size - 1, graph.n - 1, -1):
            owner = self.owner[k]
            if owner == NONE:
                continue
            if owner == k:
                self.factor[k], self.next_member[k] = 1, NONE
            else:
                self.next_member[k], self.next_member[owner] = self.next_member[owner], k
            for e in range(graph.nodes[k].first, graph.nodes[k].first + graph.nodes[k].count):
                c, factor = graph.child[e], self.factor[k] * graph.weight[e]
                if graph.nodes[k].op != Op.LINEAR or graph.nodes[c].op != Op.LINEAR:
                    self.owner[c] = c
                elif graph.nodes[c].constant != 0 and fabs(factor) != 1 and not is_output[owner]:
                    self.owner[c] = c  # multiplied out, log(s (x - lo)) could round to NaN at x = lo
                elif self.owner[c] == NONE or self.owner[c] == owner:
                    self.owner[c] = owner
                    self.factor[c] += factor
                else:
                    self.owner[c] = c

    def rebuild(self):
        cdef Graph graph = self.graph, folded = Graph(graph.n, graph.limit)
        cdef int k, e
        cdef int* child
        cdef Node* node
        for k in range(graph.n, graph.size):
            if self.owner[k] != k:
                continue
            node = &graph.nodes[k]
            child, folded.origin = graph.child + node.first, node.origin
            if node.op == Op.LINEAR:
                self.image[k] = self.flatten(k, folded)
            elif node.op == Op.DET or node.op == Op.LOGDET:
                for e in range(node.count):
                    folded.push(self.image[child[e]], 0)
                self.image[k] = folded.intern(node.op, 0)
            elif node.count == 1:
                self.image[k] = folded.apply_with_number(node.op, self.image[child[0]], node.constant)
            else:
                self.image[k] = folded.apply(node.op, self.image[child[0]], self.image[child[1]])
        return folded

    cdef int flatten(self, int owner, Graph folded) except -1:
        cdef Graph graph = self.graph
        cdef int e, c, count = 0, member = owner
        cdef double constant = 0
        cdef Node* node
        while member != NONE:
            node = &graph.nodes[member]
            if self.factor[member] != 0:
                if node.constant != 0:
                    constant += self.factor[member] * node.constant
                for e in range(node.first, node.first + node.count):
                    c = graph.child[e]
                    if self.owner[c] == c:
                        if not self.listed[c]:
                            self.listed[c], self.total[c], self.terms[count] = True, 0, c
                            count += 1
                        self.total[c] += self.factor[member] * graph.weight[e]
            member = self.next_member[member]
        sort_indices(self.terms, count)
        for e in range(count):
            c = self.terms[e]
            self.listed[c] = False
            folded.add_term(self.image[c], self.total[c])
        return folded.end_sum(constant)
