"""The two loops of limited-memory BFGS (Nocedal, 1980), on the variables that are free."""

import numpy as np

from libc.math cimport sqrt

from solver.linalg.sparse cimport doubles, flags

cdef enum:
    MEMORY = 10

cdef double LEAST_COSINE = 1e-10  # between s and y on the face, for the pair to be used


cdef class SecantPairs:
    """The last steps s and changes y of the gradient. They are kept whole, so they serve on any face."""

    cdef int n, count
    cdef double[:, ::1] s, y
    cdef double[::1] free

    def __init__(self, int n):
        self.n, self.free = n, np.empty(n + 1)
        self.s, self.y = np.empty((MEMORY, n + 1)), np.empty((MEMORY, n + 1))

    def remember(self, x, last_x, g, last_g):
        cdef const double* point = doubles(x, self.n)
        cdef const double* last_point = doubles(last_x, self.n)
        cdef const double* gradient = doubles(g, self.n)
        cdef const double* last_gradient = doubles(last_g, self.n)
        cdef int j, slot = self.count % MEMORY
        for j in range(self.n):
            self.s[slot, j], self.y[slot, j] = point[j] - last_point[j], gradient[j] - last_gradient[j]
        self.count += 1

    def forget(self):
        self.count = 0

    def direction(self, g, held):
        """−H g with 0 for each variable that is `held`, or None if no pair shows positive curvature there."""
        out = np.empty(self.n)
        cdef const double* gradient = doubles(g, self.n)
        cdef const signed char* sides = flags(held, self.n)
        cdef double* d = doubles(out, self.n)
        cdef double* free = &self.free[0]
        cdef double[MEMORY] along, curvature
        cdef double scale = 0
        cdef int n = self.n, kept = min(self.count, MEMORY), age, slot, j
        cdef Products products
        for j in range(n):
            free[j] = sides[j] == 0
            d[j] = -gradient[j] * free[j]
        for age in range(kept):
            slot = (self.count - 1 - age) % MEMORY
            products = products_on_face(n, &self.s[slot, 0], &self.y[slot, 0], d, free)
            curvature[age] = products.sy * (products.sy > LEAST_COSINE * sqrt(products.ss * products.yy))
            if curvature[age] > 0:
                along[age], scale = products.sd / products.sy, scale or products.sy / products.yy
                add_on_face(n, -along[age], &self.y[slot, 0], d, free)
        if scale == 0:
            return None
        for j in range(n):
            d[j] *= scale
        for age in range(kept - 1, -1, -1):
            slot = (self.count - 1 - age) % MEMORY
            if curvature[age] > 0:
                along[age] -= inner(n, &self.y[slot, 0], d) / curvature[age]
                add_on_face(n, along[age], &self.s[slot, 0], d, free)
        return out


cdef struct Products:
    double sy, ss, yy, sd


cdef Products products_on_face(int n, const double* s, const double* y, const double* d,
                               const double* free) noexcept:
    cdef Products total = Products(0, 0, 0, 0)
    cdef double step, change
    cdef int j
    for j in range(n):
        step, change = s[j] * free[j], y[j] * free[j]
        total.sy += step * change
        total.ss += step * step
        total.yy += change * change
        total.sd += step * d[j]
    return total


cdef double inner(int n, const double* u, const double* v) noexcept:
    """In four sums, which the processor can run side by side."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef int j
    for j in range(0, n - 3, 4):
        a, b = a + u[j] * v[j], b + u[j + 1] * v[j + 1]
        c, d = c + u[j + 2] * v[j + 2], d + u[j + 3] * v[j + 3]
    for j in range(n - n % 4, n):
        a += u[j] * v[j]
    return a + b + c + d


cdef void add_on_face(int n, double factor, const double* v, double* d, const double* free) noexcept:
    cdef int j
    for j in range(n):
        d[j] += factor * v[j] * free[j]
