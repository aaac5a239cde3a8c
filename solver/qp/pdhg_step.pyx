"""The iteration of the primal-dual hybrid gradient method, reflected and anchored as Halpern's is.

With z = (x, y), the PDHG operator T is
    x̄ = clip(x − τ(Hx + c − Aᵀy)),   w = A(2x̄ − x) − y/σ,   ȳ = σ(clip(w) − w),
and the k-th step after the anchor z₀ is z ← (k + 1)/(k + 2) · (2Tz − z) + z₀/(k + 2).
"""

import numpy as np

from libc.string cimport memcpy

from solver.clock cimport Clock
from solver.linalg.simd cimport wide
from solver.linalg.sliced cimport WINDOW, Sliced
from solver.linalg.sparse cimport Sparse, doubles
from solver.model.polyhedron cimport Polyhedron
from solver.threads cimport run_tasks


cdef class HalpernPDHG:
    """The vectors hold x and then y. `steps` are τ and σ, and `image` is Tz as of the last step."""

    cdef readonly object z, anchor, image, before, steps
    cdef readonly Sliced rows  # Aᵀ
    cdef public long count     # of steps since the anchor
    cdef Polyhedron region
    cdef Sliced columns, H
    cdef Clock clock
    cdef object cost, work
    cdef int n, parts
    cdef bint is_last
    cdef double* point
    cdef double* reflected  # 2x̄ − x
    cdef double* gradient
    cdef double* last_image
    cdef const double* first
    cdef const double* step
    cdef const double* c

    def __init__(self, Polyhedron region, Sparse H, cost, Clock clock):
        cdef int n = region.n, size = region.size
        self.region, self.cost, self.clock, self.n = region, cost, clock, n
        self.rows, self.columns = Sliced(region.A.transpose()), Sliced(region.A)
        self.H, self.parts = Sliced(H) if H.entries else None, clock.threads_for(region.A.entries + 4 * size)
        self.z, self.anchor, self.image, self.before, self.steps = np.zeros((5, size))
        self.work = np.empty(2 * n + 1)
        self.point, self.last_image = doubles(self.z, size), doubles(self.image, size)
        self.first, self.step, self.c = doubles(self.anchor, size), doubles(self.steps, size), doubles(cost, n)
        self.reflected = doubles(self.work, 2 * n + 1)
        self.gradient = self.reflected + n

    def advance(self, int iterations):
        """`before` is then the point of which `image` is the image."""
        cdef double* before = doubles(self.before, self.region.size)
        cdef int k
        with nogil:
            for k in range(iterations):
                self.clock.poll()
                self.is_last = k == iterations - 1
                if self.is_last:
                    memcpy(before, self.point, self.region.size * sizeof(double))
                if self.H is not None:
                    run_tasks(multiply_by_hessian, <void*> self, self.parts, self.parts, self.clock)
                run_tasks(primal_step, <void*> self, self.parts, self.parts, self.clock)
                run_tasks(dual_step, <void*> self, self.parts, self.parts, self.clock)
                self.count += 1


cdef void multiply_by_hessian(void* data, int part, int worker) noexcept nogil:
    find_gradient(<HalpernPDHG> data, part)


cdef void primal_step(void* data, int part, int worker) noexcept nogil:
    update_x(<HalpernPDHG> data, part)


cdef void dual_step(void* data, int part, int worker) noexcept nogil:
    update_y(<HalpernPDHG> data, part)


cdef void find_gradient(HalpernPDHG method, int part) noexcept nogil:
    cdef double[WINDOW] block
    cdef int w, j, first
    for w in range(method.H.part_begins(part, method.parts), method.H.part_begins(part + 1, method.parts)):
        method.H.multiply_window(w, method.point, block)
        first = method.H.windows[w].first
        for j in range(first, method.H.windows[w + 1].first):
            method.gradient[j] = block[j - first] + method.c[j]


cdef void update_x(HalpernPDHG method, int part) noexcept nogil:
    cdef const double* g = method.c
    cdef double[WINDOW] block
    cdef int w, j, count
    if method.H is not None:
        g = method.gradient
    for w in range(method.columns.part_begins(part, method.parts),
                   method.columns.part_begins(part + 1, method.parts)):
        j = method.columns.windows[w].first
        count = method.columns.windows[w + 1].first - j
        method.columns.multiply_window(w, method.point + method.n, block)
        project_x(count, block, method.point + j, g + j, method.step + j, method.region.low + j,
                  method.region.high + j)
        reflect(count, block, method.point + j, method.first + j, method.count, method.reflected + j)
        if method.is_last:
            memcpy(method.last_image + j, block, count * sizeof(double))


cdef void update_y(HalpernPDHG method, int part) noexcept nogil:
    cdef double[WINDOW] block, unused
    cdef int w, k, count
    for w in range(method.rows.part_begins(part, method.parts), method.rows.part_begins(part + 1, method.parts)):
        k = method.n + method.rows.windows[w].first
        count = method.n + method.rows.windows[w + 1].first - k
        method.rows.multiply_window(w, method.reflected, block)
        project_y(count, block, method.point + k, method.step + k, method.region.low + k, method.region.high + k)
        reflect(count, block, method.point + k, method.first + k, method.count, unused)
        if method.is_last:
            memcpy(method.last_image + k, block, count * sizeof(double))


cdef wide project_x(Py_ssize_t count, double* block, const double* x, const double* g, const double* tau,
                    const double* low, const double* high) noexcept nogil:
    """From Aᵀy to x̄."""
    cdef Py_ssize_t j
    for j in range(count):
        block[j] = min(max(x[j] - tau[j] * (g[j] - block[j]), low[j]), high[j])


cdef wide project_y(Py_ssize_t count, double* block, const double* y, const double* sigma, const double* low,
                    const double* high) noexcept nogil:
    """From A(2x̄ − x) to ȳ, which is exactly 0 for a row that is slack."""
    cdef Py_ssize_t i
    for i in range(count):
        block[i] = max(y[i] + sigma[i] * (low[i] - block[i]), 0.0) + min(y[i] + sigma[i] * (high[i] - block[i]), 0.0)


cdef wide reflect(Py_ssize_t count, const double* image, double* z, const double* anchor, long steps,
                  double* reflected) noexcept nogil:
    cdef double pull = 1.0 / (steps + 2), value
    cdef Py_ssize_t k
    for k in range(count):
        reflected[k] = value = 2 * image[k] - z[k]
        z[k] = value + pull * (anchor[k] - value)
