"""The limited-memory BFGS matrix B = θI − VMVᵀ (Byrd, Nocedal and Schnabel, 1994), and its model in a box.

On a large model the time goes into reading V, which is therefore held by rows.
"""

import numpy as np

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from solver.buffers cimport new_vector, reals, zero_vector
from solver.linalg.simd cimport LANES, Simd, lane_sum, simd_at, wide
from solver.linalg.sparse cimport doubles, flags
from solver.linalg.workspace cimport Workspace

from solver.linalg.vectors import dot

cdef double DEPENDENT
from solver.constants import DEPENDENT

cpdef enum:
    MEMORY = 10  # pairs (s, y) that are kept

cdef enum:
    WIDTH = 2 * MEMORY
    VECTORS = WIDTH // LANES
    BATCH = 128  # rows, which stay in the first cache
    ROUNDS = 4   # of the primal-dual active set method on the model


cdef inline void add_row(double* total, const double* row, double factor) noexcept:
    cdef int k
    for k in range(WIDTH):
        total[k] += factor * row[k]


cdef wide multiply(const double* V, Py_ssize_t n, const double* weights, double* out) noexcept nogil:
    """out = V · weights."""
    cdef Simd total
    cdef Py_ssize_t j, k
    for j in range(n):
        total = simd_at(V + j * WIDTH)[0] * simd_at(weights)[0]
        for k in range(1, VECTORS):
            total = total + simd_at(V + j * WIDTH + k * LANES)[0] * simd_at(weights + k * LANES)[0]
        out[j] = lane_sum(&total)


cdef wide add_transposed(const double* V, Py_ssize_t n, const double* v, double* out) noexcept nogil:
    """out += Vᵀv."""
    cdef Simd[VECTORS] total
    cdef Py_ssize_t j, k
    memcpy(total, out, sizeof(total))
    for j in range(n):
        for k in range(VECTORS):
            total[k] = total[k] + simd_at(V + j * WIDTH + k * LANES)[0] * v[j]
    memcpy(out, total, sizeof(total))


cdef class CompactBFGS:
    """Column 2k of V is a gradient change y / ‖s‖, and column 2k + 1 its step s / ‖s‖."""

    cdef public int count  # of the pairs so far; set it to 0 to forget them
    cdef Py_ssize_t n
    cdef Workspace memory
    cdef double* V
    cdef signed char* is_free
    cdef double theta
    cdef object gram, free_gram, born  # VᵀV over all rows and over the free ones, and each pair's number
    cdef double* of_free

    def __init__(self, Py_ssize_t n):
        self.n, self.memory = n, Workspace()
        self.V, self.is_free = self.memory.doubles(n * WIDTH), self.memory.flags(n)
        self.gram, self.free_gram = np.zeros((2, WIDTH, WIDTH))
        self.born, self.of_free = np.zeros(MEMORY, int), doubles(self.free_gram, WIDTH * WIDTH)
        memset(self.is_free, True, n)

    def remember(self, step, change):
        cdef double length = sqrt(dot(step, step)), sy = dot(step, change), yy = dot(change, change)
        if not sy > DEPENDENT * length * sqrt(yy):
            return
        cdef const double* s = reals(step, self.n)
        cdef const double* y = reals(change, self.n)
        cdef double inverse = 1 / length
        cdef int first = 2 * (self.count % MEMORY)
        cdef double* sums  # of the new columns with all: over the free rows, and then over the others
        cdef double[BATCH] of_y, of_s
        cdef double* row
        cdef Py_ssize_t j, start, count
        products = zero_vector(4 * WIDTH, &sums)
        for start in range(0, self.n, BATCH):
            count = min(<Py_ssize_t> BATCH, self.n - start)
            for j in range(count):
                row = self.V + (start + j) * WIDTH
                row[first], row[first + 1] = y[start + j] * inverse, s[start + j] * inverse
                of_y[j], of_s[j] = row[first] * self.is_free[start + j], row[first + 1] * self.is_free[start + j]
            add_transposed(self.V + start * WIDTH, count, of_y, sums)
            add_transposed(self.V + start * WIDTH, count, of_s, sums + WIDTH)
            for j in range(start, start + count):
                if not self.is_free[j]:
                    add_row(sums + 2 * WIDTH, self.V + j * WIDTH, y[j] * inverse)
                    add_row(sums + 3 * WIDTH, self.V + j * WIDTH, s[j] * inverse)
        self.count, self.theta = self.count + 1, yy / sy
        self.born[first // 2] = self.count
        of_free, of_held = products.reshape(2, 2, WIDTH)
        for gram, part in ((self.gram, of_held + of_free), (self.free_gram, of_free)):
            gram[first : first + 2], gram[:, first : first + 2] = part, part.T

    def step(self, gradient, below, above, free):
        """Approximately min gᵀd + ½dᵀBd with below ≤ d ≤ above, by primal-dual active sets from those `free`."""
        cdef Py_ssize_t j, n = self.n, changes
        cdef int k = 2 * min(self.count, MEMORY)
        cdef const double* g = reals(gradient, n)
        cdef const double* low = reals(below, n)
        cdef const double* high = reals(above, n)
        cdef const signed char* is_free = flags(free, n)
        cdef double* d
        cdef double* plain  # the step without the pairs, and that of each variable that is not free
        cdef double* image  # Vᵀ times it
        cdef double* weight
        cdef double descent, best, entry, inverse = 1 / self.theta
        out, kept = new_vector(n, &d), new_vector(n, &plain)
        images, weights, middle = zero_vector(WIDTH, &image), zero_vector(WIDTH, &weight), self.inverse_middle(k)
        for j in range(n):
            plain[j] = -inverse * g[j] * is_free[j]
            if is_free[j] != self.is_free[j]:
                self.change_side(j)
        add_transposed(self.V, n, plain, image)
        for _ in range(ROUNDS):
            weights[:k] = inverse * np.linalg.solve(middle - inverse * self.free_gram[:k, :k], images[:k])
            multiply(self.V, n, weight, d)
            changes = 0
            for j in range(n):
                descent = -inverse * g[j]
                best = descent + d[j]  # given the steps of the others
                d[j] = min(max(best, low[j]), high[j])
                if (d[j] == best) != self.is_free[j]:
                    self.change_side(j)
                    changes += 1
                entry = descent if self.is_free[j] else d[j]
                if entry != plain[j]:
                    add_row(image, self.V + j * WIDTH, entry - plain[j])
                    plain[j] = entry
            if changes == 0:
                break
        return out

    cdef void change_side(self, Py_ssize_t j) noexcept:
        cdef const double* row = self.V + j * WIDTH
        cdef int k
        self.is_free[j] = not self.is_free[j]
        for k in range(WIDTH):
            add_row(self.of_free + k * WIDTH, row, row[k] if self.is_free[j] else -row[k])

    cdef object inverse_middle(self, int k):
        gram, born, middle = self.gram[:k, :k], self.born[: k // 2], np.zeros((k, k))
        sy = gram[1::2, ::2]
        middle[::2, ::2], middle[1::2, 1::2] = -np.diag(sy.diagonal()), gram[1::2, 1::2] / self.theta
        middle[1::2, ::2] = sy * (born[:, None] > born) / self.theta
        middle[::2, 1::2] = middle[1::2, ::2].T
        return middle
