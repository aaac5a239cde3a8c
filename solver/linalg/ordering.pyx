"""Approximate minimum degree ordering (Amestoy, Davis and Duff, 1996).

Elimination runs on the quotient graph: an eliminated node becomes an element, which stands for the clique of
its neighbours. A variable's list holds its elements first and then its neighbouring variables.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdlib cimport free, realloc

from solver.linalg.sparse cimport Sparse, flags, ints
from solver.linalg.workspace cimport Workspace
from solver.clock cimport Clock, is_long

cdef enum:
    NONE = -1

cdef double WORK_PER_TICK = 1e6  # entries of lists

# A node with more than max(LEAST_DENSE, DENSE · √size) neighbours is set aside and ordered last.
cdef double DENSE = 10
cdef int LEAST_DENSE = 16
# So are the nodes with this many times the mean, and LEAST_LONG, if they are too few for their block to matter.
# Each neighbour's elimination would go through their lists again.
cdef double LONG = 40, LEAST_LONG = 200, LONG_SHARE = 0.25
cdef double NEARLY_DENSE = 0.5  # the share of the remaining nodes that the pivot of least degree is joined to


def minimum_degree(Sparse graph, Clock clock, first=None, double most_flops=INFINITY):
    """An elimination order and its flop count, or (None, ∞) once that count passes `most_flops`.

    `graph` is symmetric and has no diagonal. The nodes flagged in `first`, of which no two may be
    neighbours, lead the order.
    """
    if first is not None and clique_flops(graph, flags(first, graph.columns)) > most_flops:
        return None, INFINITY
    cdef QuotientGraph quotient = QuotientGraph(graph, first, clock)
    if is_long(graph.entries):
        with nogil:
            quotient.run(graph, most_flops)
    else:
        quotient.run(graph, most_flops)
    return (quotient.order_array, quotient.flops) if quotient.flops <= most_flops else (None, INFINITY)


cdef double clique_flops(Sparse graph, const signed char* leads) noexcept nogil:
    """Of factoring the largest clique that a leading node leaves."""
    cdef double count = 0
    cdef int i
    for i in range(graph.columns):
        count = max(count, leads[i] * (graph.start[i + 1] - graph.start[i]))
    return count * count * count / 3


cdef double dense_threshold(Sparse graph) noexcept nogil:
    cdef double usual = max(LEAST_DENSE, DENSE * sqrt(graph.columns)), long_nodes = 0
    cdef double lower = max(LEAST_LONG, LONG * graph.entries / max(graph.columns, 1))
    cdef int i
    for i in range(graph.columns):
        long_nodes += graph.start[i + 1] - graph.start[i] > lower
    return min(usual, lower) if long_nodes * long_nodes <= LONG_SHARE * graph.entries else usual


cdef struct Node:
    Py_ssize_t start      # of its list in the pool
    long long mark        # an element: 0 once absorbed, else stamp + its weight outside the new element
    int length
    int elements
    int weight            # the variables it stands for; negated while in the new element; 0 if none
    int degree            # an element: the weight of its variables
    int next, previous    # in its degree's list, or `next` in its hash bucket and `previous` the hash
    int next_member, last_member


cdef class QuotientGraph:
    cdef Workspace memory
    cdef object order_array
    cdef Node* nodes
    cdef int* pool
    cdef int* by_degree
    cdef int* by_hash
    cdef int* order
    cdef const signed char* leads
    cdef Py_ssize_t used, capacity
    cdef int size, ordered, remaining, dense, least
    cdef unsigned int hash_mask
    cdef long long stamp
    cdef int largest  # of the elements
    cdef double flops, work
    cdef Clock clock

    def __init__(self, Sparse graph, first, Clock clock):
        self.size, self.clock = graph.columns, clock
        self.memory = Workspace()
        self.nodes = <Node*> self.memory.zeroed(self.size, sizeof(Node))
        self.by_degree = self.memory.ints(self.size + 1, NONE)
        self.hash_mask = 1
        while 2 * self.hash_mask < <unsigned int> self.size:
            self.hash_mask = 2 * self.hash_mask + 1
        self.by_hash = self.memory.ints(self.hash_mask + 1, NONE)
        self.order_array = np.empty(self.size, np.int32)
        self.order = ints(self.order_array, self.size)
        self.stamp = 2
        self.reserve(graph.entries + self.size + 1)
        self.leads = self.memory.flags(self.size) if first is None else flags(first, self.size)

    cdef int run(self, Sparse graph, double most_flops) except -1 nogil:
        cdef double least
        cdef int pivot
        self.classify(graph, self.leads)
        self.copy_lists(graph, self.leads)
        self.find_degrees(self.leads)
        while self.remaining > 0 and self.flops <= most_flops:
            self.eliminate(pivot := self.pop_least_degree())
            if self.remaining >= LEAST_LONG and self.nodes[pivot].degree >= NEARLY_DENSE * self.remaining:
                self.finish_by_degree()
            least = self.largest  # an element's variables are a clique, which must yet be factored
            if least * least * least / 3 > most_flops:
                self.flops = INFINITY
        return 0

    cdef void finish_by_degree(self) noexcept nogil:
        """Order the rest as they stand. Once the graph is nearly dense, no order can save much."""
        cdef int i
        cdef double count
        while self.remaining > 0:
            i = self.pop_least_degree()
            while i != NONE:
                self.order[self.ordered], self.ordered, self.remaining = i, self.ordered + 1, self.remaining - 1
                count = self.remaining + self.dense
                self.flops += count * count
                i = self.nodes[i].next_member

    def __dealloc__(self):
        free(self.pool)

    cdef inline int spend(self, double work) except -1 nogil:
        self.work += work
        if self.work > WORK_PER_TICK:
            self.work = 0
            self.clock.poll()
        return 0

    cdef int reserve(self, Py_ssize_t more) except -1 nogil:
        cdef int* grown
        if self.used + more > self.capacity:
            grown = <int*> realloc(self.pool, 2 * (self.used + more) * sizeof(int))
            if grown == NULL:
                with gil:
                    raise MemoryError
            self.pool, self.capacity = grown, 2 * (self.used + more)
        return 0

    cdef void classify(self, Sparse graph, const signed char* leads) noexcept nogil:
        """Place the leading and the dense nodes; the others become variables."""
        cdef double threshold = dense_threshold(graph), count
        cdef int i
        for i in range(self.size):
            count = graph.start[i + 1] - graph.start[i]
            self.nodes[i].mark = 1
            self.nodes[i].next_member, self.nodes[i].last_member = NONE, i
            if leads[i]:
                self.order[self.ordered] = i
                self.ordered += 1
                self.flops += count * count
            elif count > threshold:
                self.flops += <double> self.dense * self.dense
                self.dense += 1
                self.order[self.size - self.dense] = i
            else:
                self.nodes[i].weight = 1
                self.remaining += 1

    cdef void copy_lists(self, Sparse graph, const signed char* leads) noexcept nogil:
        cdef int i, p
        cdef Node* node
        cdef Py_ssize_t used = 0
        for i in range(self.size):
            node = &self.nodes[i]
            node.start = used
            if node.weight > 0 and self.ordered > 0:
                for p in range(graph.start[i], graph.start[i + 1]):
                    if leads[graph.index[p]]:
                        self.pool[used] = graph.index[p]
                        used += 1
                node.elements = used - node.start
            if node.weight > 0 or leads[i]:
                for p in range(graph.start[i], graph.start[i + 1]):
                    if self.nodes[graph.index[p]].weight > 0:
                        self.pool[used] = graph.index[p]
                        used += 1
            node.length = used - node.start
            node.degree = node.length
        self.used = used

    cdef int find_degrees(self, const signed char* leads) except -1 nogil:
        """The exact degree of each variable once the leading nodes are gone."""
        cdef int* seen_by = self.memory.ints(self.size, NONE)
        cdef int i, j, degree
        cdef Py_ssize_t p, q
        cdef Node* node
        cdef Node* element
        for i in range(self.size):
            node = &self.nodes[i]
            if node.weight == 0:
                continue
            degree, seen_by[i] = 0, i
            for p in range(node.start, node.start + node.elements):
                element = &self.nodes[self.pool[p]]
                for q in range(element.start, element.start + element.length):
                    j = self.pool[q]
                    degree += seen_by[j] != i
                    seen_by[j] = i
            for p in range(node.start + node.elements, node.start + node.length):
                degree += seen_by[self.pool[p]] != i
            self.enlist(i, degree)
            self.spend(degree)
        return 0

    cdef inline void enlist(self, int i, int degree) noexcept nogil:
        cdef int head = self.by_degree[degree]
        self.nodes[i].degree, self.nodes[i].next, self.nodes[i].previous = degree, head, NONE
        if head != NONE:
            self.nodes[head].previous = i
        self.by_degree[degree] = i
        self.least = min(self.least, degree)

    cdef inline void delist(self, Node* node) noexcept nogil:
        if node.next != NONE:
            self.nodes[node.next].previous = node.previous
        if node.previous != NONE:
            self.nodes[node.previous].next = node.next
        else:
            self.by_degree[node.degree] = node.next

    cdef int pop_least_degree(self) noexcept nogil:
        while self.by_degree[self.least] == NONE:
            self.least += 1
        cdef int pivot = self.by_degree[self.least]
        self.delist(&self.nodes[pivot])
        return pivot

    cdef inline void merge(self, int into, int other) noexcept nogil:
        """`other` is eliminated right after `into`."""
        self.nodes[self.nodes[into].last_member].next_member = other
        self.nodes[into].last_member = self.nodes[other].last_member
        self.nodes[other].weight = 0

    cdef int eliminate(self, int pivot) except -1 nogil:
        self.reserve(self.remaining)
        self.form_element(pivot)
        self.measure_other_elements(pivot)
        self.update_variables(pivot)
        self.stamp += self.size + 1
        self.merge_twins(pivot)
        self.close_element(pivot)
        self.largest = max(self.largest, self.nodes[pivot].degree)
        return self.spend(100 + 10.0 * self.nodes[pivot].length)

    cdef void form_element(self, int pivot) noexcept nogil:
        """Gather the pivot's neighbours into a new list, absorbing the elements that lead to them."""
        cdef Node* node = &self.nodes[pivot]
        cdef Node* element
        cdef Py_ssize_t p, start = self.used
        node.weight = 0
        node.degree = 0
        for p in range(node.start, node.start + node.elements):
            element = &self.nodes[self.pool[p]]
            if element.mark != 0:
                node.degree += self.gather(element.start, element.start + element.length)
                element.mark = 0
        node.degree += self.gather(node.start + node.elements, node.start + node.length)
        node.start, node.length, node.mark = start, self.used - start, 1

    cdef inline int gather(self, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t p
        cdef Node* variable
        cdef int total = 0
        for p in range(start, end):
            variable = &self.nodes[self.pool[p]]
            if variable.weight > 0:
                total += variable.weight
                variable.weight = -variable.weight
                self.delist(variable)
                self.pool[self.used] = self.pool[p]
                self.used += 1
        return total

    cdef void measure_other_elements(self, int pivot) noexcept nogil:
        """Mark each element that meets the new one with its weight outside of it."""
        cdef Py_ssize_t p, q
        cdef Node* variable
        cdef Node* element
        cdef long long stamp = self.stamp
        for p in range(self.nodes[pivot].start, self.used):
            variable = &self.nodes[self.pool[p]]
            for q in range(variable.start, variable.start + variable.elements):
                element = &self.nodes[self.pool[q]]
                if element.mark >= stamp:
                    element.mark += variable.weight
                elif element.mark != 0:
                    element.mark = stamp + element.degree + variable.weight

    cdef void update_variables(self, int pivot) noexcept nogil:
        """Prune each neighbour's list, bound its degree outside the new element, and hash what is left."""
        cdef Py_ssize_t p, q, kept, variables
        cdef int i, j, weight
        cdef long long degree, outside, stamp = self.stamp
        cdef unsigned int key
        cdef Node* node
        cdef Node* nodes = self.nodes
        cdef int* pool = self.pool
        for p in range(nodes[pivot].start, self.used):
            i = pool[p]
            node = &nodes[i]
            kept, degree, key = node.start, 0, 0
            for q in range(node.start, node.start + node.elements):
                j = pool[q]
                outside = nodes[j].mark - stamp
                if outside > 0:
                    degree += outside
                    key += j
                    pool[kept] = j
                    kept += 1
                else:
                    nodes[j].mark = 0  # it lies inside the new element
            variables = kept
            for q in range(node.start + node.elements, node.start + node.length):
                j = pool[q]
                weight = nodes[j].weight
                if weight > 0:
                    degree += weight
                    key += j
                    pool[kept] = j
                    kept += 1
            if degree == 0:  # eliminating it now adds no fill
                nodes[pivot].degree += node.weight
                self.merge(pivot, i)
                continue
            # The list has lost the pivot or an absorbed element, so there is room for the new one.
            pool[kept] = pool[variables]
            pool[variables] = pool[node.start]
            pool[node.start] = pivot
            node.elements, node.length = variables + 1 - node.start, kept + 1 - node.start
            node.degree = min(node.degree, degree)
            node.previous = key & self.hash_mask
            node.next = self.by_hash[node.previous]
            self.by_hash[node.previous] = i

    cdef void merge_twins(self, int pivot) noexcept nogil:
        """Merge the neighbours that now have the same list."""
        cdef Py_ssize_t p
        cdef int i
        cdef Node* node
        for p in range(self.nodes[pivot].start, self.used):
            node = &self.nodes[self.pool[p]]
            if node.weight == 0:
                continue
            i = self.by_hash[node.previous]
            self.by_hash[node.previous] = NONE
            while i != NONE and self.nodes[i].next != NONE:
                self.absorb_twins_of(i)
                i = self.nodes[i].next

    cdef void absorb_twins_of(self, int i) noexcept nogil:
        cdef Node* node = &self.nodes[i]
        cdef Node* other
        cdef Py_ssize_t q
        cdef int before = i, j = node.next
        cdef bint same
        for q in range(node.start + 1, node.start + node.length):
            self.nodes[self.pool[q]].mark = self.stamp
        while j != NONE:
            other = &self.nodes[j]
            same = other.length == node.length and other.elements == node.elements
            q = other.start + 1
            while same and q < other.start + other.length:
                same = self.nodes[self.pool[q]].mark == self.stamp
                q += 1
            if same:
                node.weight += other.weight
                self.merge(i, j)
                self.nodes[before].next = other.next
            else:
                before = j
            j = other.next
        self.stamp += 1

    cdef void close_element(self, int pivot) noexcept nogil:
        """Emit the pivot with all that was merged into it, and list its neighbours by their new degrees."""
        cdef Node* element = &self.nodes[pivot]
        cdef Node* node
        cdef Py_ssize_t p, kept = element.start
        cdef int i = pivot
        cdef double count = element.degree + self.dense
        while i != NONE:
            self.order[self.ordered] = i
            self.ordered += 1
            self.remaining -= 1
            self.flops += count * count
            count += 1
            i = self.nodes[i].next_member
        for p in range(element.start, self.used):
            i = self.pool[p]
            node = &self.nodes[i]
            if node.weight != 0:
                node.weight = -node.weight
                self.enlist(i, min(node.degree + element.degree, self.remaining) - node.weight)
                self.pool[kept] = i
                kept += 1
        element.length, self.used = kept - element.start, kept
