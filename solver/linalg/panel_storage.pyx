"""The factor's values in panels, and the scratch space of the threads that work on them."""

from solver.clock cimport Clock
from solver.linalg.panel_pattern cimport DEEPEST
from solver.linalg.simd cimport LANES
from solver.linalg.sparse cimport Sparse
from solver.linalg.tile cimport TILE

cdef double TASKS = 30  # into which a factorization must split, for each thread that it is to use


cdef class PanelStorage(LDL):
    def __init__(self, Sparse graph, PanelPattern pattern, Clock clock):
        super().__init__(graph, pattern, clock)
        self.layout, self.magnitude, self.values = pattern, self.by_column(), <Simd*> self.L
        self.threads = clock.threads_for(pattern.panel_work / TASKS)
        self.subtrees = Subtrees(pattern, self.threads) if self.threads > 1 else None
        self.scratch = <Scratch*> self.memory.zeroed(self.threads, sizeof(Scratch))
        cdef int spared = pattern.singles - LANES, rows = self.size - spared, worker
        cdef Scratch* own
        for worker in range(self.threads):
            own = &self.scratch[worker]
            own.sums = <Simd*> self.memory.zeroed(rows, sizeof(Simd)) - spared
            if pattern.supernode_count < pattern.panel_count:
                own.place, own.places = self.memory.ints(rows) - spared, self.memory.ints(rows + LANES)
                own.packed = <Simd*> self.memory.zeroed(LANES * DEEPEST * TILE, sizeof(Simd))
            if self.threads > 1:
                own.x = self.memory.doubles(rows) - spared
        self.solve_cost = 0.8 * (pattern.stored + pattern.single_entries) + 8 * self.size
        self.factor_cost = pattern.panel_work + pattern.pairs + 2 * pattern.stored + 10 * self.size
