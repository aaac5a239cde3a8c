"""The elimination tree, cut into subtrees that threads can take independently, and the top that is left.

The bundles of leaves are in neither, since a bundle may have rows in several subtrees.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport qsort

from solver.linalg.panel_pattern cimport Panel
from solver.linalg.simd cimport LANES

cdef double SPANS_PER_THREAD = 8  # so that the last to finish keeps the others waiting only briefly
cdef double MOST_WORK = 2e8       # of a span, during which the clock is not polled: about 0.1 s


cdef class Subtrees:
    def __init__(self, PanelPattern pattern, int threads):
        cdef Workspace scratch = Workspace()
        cdef int count = pattern.supernode_count, s, j
        cdef double* below = scratch.doubles(count + 1)  # the work of each subtree
        cdef int* parent = scratch.ints(count)
        cdef int* supernode_of = scratch.ints(pattern.size)
        cdef const Panel* last
        cdef double most = min(pattern.panel_work / (SPANS_PER_THREAD * threads), MOST_WORK)
        self.memory = Workspace()
        self.spans = <Span*> self.memory.unset(count, sizeof(Span))
        self.top = <int*> self.memory.unset(count, sizeof(int))
        j = pattern.singles
        for s in range(count):
            while j < pattern.panels[pattern.supernodes[s + 1].panel - 1].first + LANES:
                supernode_of[j], j = s, j + 1
        for s in range(pattern.bundles, count):
            last = &pattern.panels[pattern.supernodes[s + 1].panel - 1]
            below[s] += pattern.supernodes[s].work
            parent[s] = count if (j := pattern.columns[last.first + LANES - 1].parent) < 0 else supernode_of[j]
            below[parent[s]] += below[s]
        below[count] = INFINITY
        cdef Span span = Span(pattern.bundles, 0, 0, 0)
        for s in range(pattern.bundles, count):
            if below[s] > most:
                self.top[self.top_count], self.top_count = s, self.top_count + 1
            elif below[parent[s]] > most:  # the root of a subtree; small ones in a row share a span
                span.end, span.work = s + 1, span.work + below[s]
            if span.end > span.first and (below[s] > most or span.work > most / 2 or s == count - 1):
                self.spans[self.count], self.count = span, self.count + 1
                span = Span(s + 1, 0, 0, 0)
            elif below[s] > most:
                span.first = s + 1
        qsort(self.spans, self.count, sizeof(Span), by_falling_work)
        self.deal(threads)

    cdef int deal(self, int parts) except -1:
        """Each span goes to the part that has the least so far."""
        cdef double* load = self.memory.doubles(parts)
        cdef int k, part, least
        for k in range(self.count):
            least = 0
            for part in range(parts):
                least = part if load[part] < load[least] else least
            self.spans[k].part = least
            load[least] += self.spans[k].work
        return 0


cdef int by_falling_work(const void* a, const void* b) noexcept nogil:
    cdef const Span* one = <const Span*> a
    cdef const Span* other = <const Span*> b
    return one.first - other.first if one.work == other.work else 1 if one.work < other.work else -1
