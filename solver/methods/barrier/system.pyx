"""The system [H + D, Jᵀ; J, −E] of a barrier step, in which H may be indefinite and J changes.

It is equilibrated before each factorization, so that the ρ and σ that stand in for pivoting have no units.
"""

import numpy as np

from libc.math cimport fabs, sqrt

from solver.buffers cimport new_vector
from solver.linalg.kkt cimport KKT
from solver.linalg.kkt_graph cimport join
from solver.linalg.sparse cimport Sparse, doubles, flags, ints

from solver.linalg.assembly import has_same_pattern

cdef int RUIZ_PASSES
from solver.constants import RUIZ_PASSES

cdef double ACCURACY = 1e-9  # of a solve, relative to its right side
cdef int MOST_STEPS = 10     # of refinement. A system that needs more counts as singular.


cdef class PrimalDual:
    cdef KKT kkt
    cdef Sparse H, J  # whose patterns it has
    cdef readonly object scale
    cdef object source, entries, curvature, scratch

    def __init__(self, KKT kkt, Sparse H, Sparse J):
        """`kkt` has the patterns of H and J, and is taken over."""
        self.take(kkt, H, J)
        self.load(H, J)

    cdef take(self, KKT kkt, Sparse H, Sparse J):
        places = np.arange(H.entries + J.entries, dtype=float)
        cdef Sparse graph = join(H.with_data(places[:H.entries]), J.with_data(places[H.entries:]))
        self.source, self.H, self.J = graph.data.astype(np.int32), H, J
        self.entries = np.empty(graph.entries)
        self.kkt, self.scale, self.scratch = kkt, np.ones(kkt.size), np.empty(kkt.size)

    def load(self, Sparse H, Sparse J):
        """The pattern of a user's matrix may grow, and is then ordered anew."""
        if not (has_same_pattern(H, self.H) and has_same_pattern(J, self.J)):
            self.take(KKT(H, J, self.kkt.clock), H, J)
        cdef int p, count = len(self.source)
        cdef const int* source = ints(self.source, count)
        cdef double* entry = doubles(self.entries, count)
        for p in range(count):
            entry[p] = H.value[source[p]] if source[p] < H.entries else J.value[source[p] - H.entries]
        self.curvature = H.diagonal()

    def factorize(self, diagonal, present, double proximal, kept):
        """Factor with (D, −E) as `diagonal`. Return whether H + D is convex on the rows' null space.

        `proximal` is ρ and σ. Iterative refinement removes them, except for σ on the rows flagged in `kept`.
        """
        cdef KKT kkt = self.kkt
        cdef const double* added = doubles(diagonal, kkt.size)
        cdef const double* curvature = doubles(self.curvature, kkt.n)
        cdef const signed char* wanted = flags(present, kkt.size)
        cdef const signed char* keeps = NULL if kept is None else flags(kept, kkt.m)
        cdef int k, rows = 0
        for k in range(kkt.size):
            kkt.present[k], kkt.weight[k] = wanted[k], 1
            kkt.diagonal[k] = (added[k] + (curvature[k] if k < kkt.n else 0)) if wanted[k] else 0
            rows += wanted[k] and k >= kkt.n
        self.equilibrate()
        if keeps != NULL:
            for k in range(kkt.m):
                kkt.diagonal[kkt.n + k] -= proximal * keeps[k]
        kkt.factor.load_values()
        kkt.factorize(proximal, proximal, False)
        return kkt.factor.negative == rows

    cdef int equilibrate(self) except -1:
        """Ruiz's passes make the largest entry of each column about 1."""
        cdef KKT kkt = self.kkt
        cdef const double* entry = doubles(self.entries, kkt.graph.entries)
        cdef const int* start = kkt.graph.start
        cdef const int* index = kkt.graph.index
        cdef double* scale = doubles(self.scale, kkt.size)
        cdef double largest
        cdef int k, p
        for k in range(kkt.size):  # scale a huge barrier diagonal first, since Ruiz's passes converge slowly
            scale[k] = kkt.present[k] / sqrt(max(fabs(kkt.diagonal[k]), 1.0))
        cdef double* updated = doubles(self.scratch, kkt.size)
        for _ in range(RUIZ_PASSES):
            for k in range(kkt.size):
                largest = fabs(kkt.diagonal[k]) * scale[k]
                for p in range(start[k], start[k + 1]):
                    largest = max(largest, fabs(entry[p]) * scale[index[p]])
                updated[k] = sqrt(scale[k] / largest) if largest > 1e-200 else scale[k]
            for k in range(kkt.size):
                scale[k] = updated[k]
        for k in range(kkt.size):
            kkt.diagonal[k] *= scale[k] * scale[k]
            for p in range(start[k], start[k + 1]):
                kkt.graph.value[p] = entry[p] * scale[k] * scale[index[p]]
        kkt.factor.work += (RUIZ_PASSES + 2) * kkt.graph.entries
        return 0

    def solve(self, b, double accuracy=ACCURACY):
        """The solution, which is 0 at absent nodes, and its residual relative to b."""
        cdef KKT kkt = self.kkt
        cdef double* v
        out = new_vector(kkt.size, &v)
        cdef const double* given = doubles(b, kkt.size)
        cdef const double* scale = doubles(self.scale, kkt.size)
        cdef double* scaled = doubles(self.scratch, kkt.size)
        cdef double size = 1e-290, error
        cdef int k
        for k in range(kkt.size):
            scaled[k] = given[k] * scale[k] if kkt.present[k] else 0
            size = max(size, fabs(scaled[k]))
        for k in range(kkt.size):
            scaled[k] /= size
        error = accuracy * kkt.solve_refined(scaled, v, accuracy, accuracy, MOST_STEPS)
        for k in range(kkt.size):
            v[k] *= size * scale[k]
        return out, error
