"""Sparse LDLᵀ on single columns, panels of four, and supernodes of panels. It needs no BLAS.

The single columns pass their updates on at once. Each supernode then gathers its own, left-looking. Threads
take whole subtrees, and share the rows of the large supernodes above them.
"""

from libc.math cimport fabs
from libc.string cimport memset

from solver.linalg.ldl cimport settle_pivot
from solver.linalg.panel_elimination cimport eliminate_panel, eliminate_supernode
from solver.linalg.panel_pattern cimport Supernode
from solver.linalg.panel_solve cimport substitute
from solver.linalg.panel_storage cimport PanelStorage
from solver.linalg.simd cimport Simd, wide
from solver.linalg.tile cimport has_eight_lanes
from solver.threads cimport part_begins, run_tasks

cdef double WORK_PER_TICK = 1e5
HAS_AVX512 = has_eight_lanes()


cdef class PanelLDL(PanelStorage):
    cdef int eliminate(self) except -1 nogil:
        cdef double work = 0
        cdef int k, s, count = self.layout.supernode_count
        self.assemble()
        eliminate_singles(self)
        if self.threads > 1:
            run_tasks(bundles_task, <void*> self, self.threads, self.threads, self.clock)
            run_tasks(subtrees_task, <void*> self, self.subtrees.count, self.threads, self.clock)
            count = self.subtrees.top_count
        for k in range(count):
            s = self.subtrees.top[k] if self.threads > 1 else k
            eliminate_one(self, s, 0, self.threads)
            if (work := work + self.layout.supernodes[s].work) > WORK_PER_TICK:
                work = 0
                self.clock.poll()
        for k in range(self.size):
            self.negative += self.inverse[k] < 0
        return 0

    cdef void assemble(self) noexcept nogil:
        cdef const int* target = self.layout.lower_target
        cdef const int* row = self.layout.lower_index
        cdef const signed char* present = self.present
        cdef const double* lower = self.lower
        cdef double* L = self.L
        cdef int k, p
        memset(L, 0, self.layout.stored * sizeof(double))
        # A bundle's zeros reach rows that no panel clears, and after an overflow they are NaN.
        for k in range(self.threads if self.layout.bundles else 0):
            memset(self.scratch[k].sums + self.layout.singles, 0, (self.size - self.layout.singles) * sizeof(Simd))
        if self.all_present:
            for p in range(self.layout.lower_start[self.size]):
                L[target[p]] = lower[p]
        else:
            for p in range(self.layout.lower_start[self.size]):
                L[target[p]] = lower[p] * present[row[p]]
        for k in range(self.size):
            self.magnitude[k] = fabs(self.D[k])

    cdef int substitute(self, double* x) except -1 nogil:
        return substitute(self, x)


cdef inline void eliminate_one(PanelLDL factor, int s, int worker, int threads) noexcept nogil:
    cdef const Supernode* node = &factor.layout.supernodes[s]
    if node.depth == 1:
        eliminate_panel(factor, node, factor.scratch[worker].sums)
    else:
        eliminate_supernode(factor, node, worker, threads)


cdef void bundles_task(void* factor, int part, int worker) noexcept nogil:
    cdef int bundles = (<PanelLDL> factor).layout.bundles, parts = (<PanelLDL> factor).threads, s
    for s in range(part_begins(bundles, part, parts), part_begins(bundles, part + 1, parts)):
        eliminate_one(<PanelLDL> factor, s, worker, 1)


cdef void subtrees_task(void* factor, int span, int worker) noexcept nogil:
    cdef int s
    for s in range((<PanelLDL> factor).subtrees.spans[span].first, (<PanelLDL> factor).subtrees.spans[span].end):
        eliminate_one(<PanelLDL> factor, s, worker, 1)


cdef wide eliminate_singles(PanelLDL factor) noexcept nogil:
    cdef const int* start = factor.layout.single_start
    cdef const int* rows = factor.layout.rows
    cdef const int* target = factor.layout.targets
    cdef double* L = factor.L
    cdef double* D = factor.D
    cdef double* magnitude = factor.magnitude
    cdef double inverse, entry, term
    cdef Py_ssize_t j, p, q, end
    for j in range(factor.layout.singles):
        inverse = settle_pivot(factor, j, D[j], magnitude[j]) if factor.present[j] else 0
        end = start[j + 1]
        for p in range(start[j], end):
            entry = L[p] * inverse
            term, L[p] = entry * L[p], entry
            D[rows[p]] -= term
            magnitude[rows[p]] += fabs(term)
            for q in range(p + 1, end):
                L[target[0]] -= entry * L[q]
                target += 1
