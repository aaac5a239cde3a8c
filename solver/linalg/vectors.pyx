"""The measures of vectors that every iteration takes. On a small model NumPy spends its time in the calls."""

from libc.math cimport INFINITY, fabs, isfinite, sqrt

from solver.buffers cimport reals
from solver.linalg.sparse cimport doubles, ints


def all_finite(v):
    cdef Py_ssize_t j, n = len(v)
    cdef const double* a = reals(v, n)
    cdef double total = 0
    for j in range(n):
        total += 0 * a[j]
    return total == 0


def max_norm(v, double least=0):
    """max(‖v‖∞, least), which is infinite if v has a NaN."""
    cdef Py_ssize_t j, n = len(v)
    cdef const double* a = reals(v, n)
    for j in range(n):
        if not fabs(a[j]) <= least:
            least = fabs(a[j]) if isfinite(a[j]) else INFINITY
    return least


def absolute_dot(u, v):
    """|u|ᵀ|v|."""
    cdef Py_ssize_t j, n = len(v)
    cdef const double* a = reals(u, n)
    cdef const double* b = reals(v, n)
    cdef double total = 0
    for j in range(n):
        total += fabs(a[j] * b[j])
    return total


def relative_step(step, x, sizes):
    """The largest |stepⱼ| / max(|xⱼ|, sizesⱼ), where 0 / 0 is 0. It is infinite if the step has a NaN."""
    cdef Py_ssize_t j, n = len(x)
    cdef const double* d = reals(step, n)
    cdef const double* point = reals(x, n)
    cdef const double* least = reals(sizes, n)
    cdef double size, largest = 0
    for j in range(n):
        if not isfinite(d[j]):
            return INFINITY
        size = max(fabs(point[j]), least[j])
        if fabs(d[j]) > largest * size:
            largest = fabs(d[j]) / size
    return largest


def proportional_step(step, x):
    """The largest |stepⱼ| / (1 + |xⱼ|)."""
    cdef Py_ssize_t j, n = len(x)
    cdef const double* d = reals(step, n)
    cdef const double* point = reals(x, n)
    cdef double largest = 0
    for j in range(n):
        largest = max(largest, fabs(d[j]) / (1 + fabs(point[j])))
    return largest


def secant_sizes(x, last_x, gradient, last_gradient, sizes):
    """‖s‖, ‖y‖ and ‖g‖ for the step s and the gradient's change y, and ‖max(|x|, sizes)‖."""
    cdef Py_ssize_t j, n = len(x)
    cdef const double* point = reals(x, n)
    cdef const double* last = reals(last_x, n)
    cdef const double* g = reals(gradient, n)
    cdef const double* last_g = reals(last_gradient, n)
    cdef const double* least = reals(sizes, n)
    cdef double of_s = 0, of_y = 0, of_g = 0, of_x = 0
    for j in range(n):
        of_s += (point[j] - last[j]) * (point[j] - last[j])
        of_y += (g[j] - last_g[j]) * (g[j] - last_g[j])
        of_g += g[j] * g[j]
        of_x += max(point[j] * point[j], least[j] * least[j])
    return sqrt(of_s), sqrt(of_y), sqrt(of_g), sqrt(of_x)


def add_at(total, places, terms):
    """total[places] += terms."""
    cdef Py_ssize_t k, count = len(places), size = len(total)
    cdef double* out = doubles(total, size)
    cdef const int* place = ints(places, count)
    cdef const double* term = reals(terms, count)
    for k in range(count):
        if not 0 <= place[k] < size:
            raise IndexError(f"place {place[k]} is out of range")
        out[place[k]] += term[k]
