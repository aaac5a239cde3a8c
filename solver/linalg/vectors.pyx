"""Arithmetic on vectors, for the work of each iteration. On a small model NumPy spends its time in the calls."""

from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy

from solver.buffers cimport new_vector, reals
from solver.linalg.sparse cimport doubles, flags, ints

cdef Py_ssize_t LONG = 1000  # entries, from which the BLAS makes up for the cost of its call


def filled(Py_ssize_t n, double value):
    cdef double* out
    cdef Py_ssize_t j
    result = new_vector(n, &out)
    for j in range(n):
        out[j] = value
    return result


def joined(u, v):
    """u, and then v."""
    cdef Py_ssize_t n = len(u), m = len(v)
    cdef double* out
    result = new_vector(n + m, &out)
    memcpy(out, reals(u, n), n * sizeof(double))
    memcpy(out + n, reals(v, m), m * sizeof(double))
    return result


cpdef along(x, direction, double step):
    """x + step · direction."""
    cdef Py_ssize_t j, n = len(x)
    cdef const double* origin = reals(x, n)
    cdef const double* d = reals(direction, n)
    cdef double* out
    result = new_vector(n, &out)
    for j in range(n):
        out[j] = origin[j] + step * d[j]
    return result


def minus(u, v):
    return along(u, v, -1)


def scaled(v, double factor):
    cdef Py_ssize_t j, n = len(v)
    cdef const double* a = reals(v, n)
    cdef double* out
    result = new_vector(n, &out)
    for j in range(n):
        out[j] = factor * a[j]
    return result


def times(u, v):
    """Entry by entry."""
    cdef Py_ssize_t j, n = len(v)
    cdef const double* a = reals(u, n)
    cdef const double* b = reals(v, n)
    cdef double* out
    result = new_vector(n, &out)
    for j in range(n):
        out[j] = a[j] * b[j]
    return result


def over(u, v):
    """Entry by entry."""
    cdef Py_ssize_t j, n = len(v)
    cdef const double* a = reals(u, n)
    cdef const double* b = reals(v, n)
    cdef double* out
    result = new_vector(n, &out)
    for j in range(n):
        out[j] = a[j] / b[j]
    return result


def sizes_of(v, least):
    """max(|v|, least), entry by entry."""
    cdef Py_ssize_t j, n = len(v)
    cdef const double* a = reals(v, n)
    cdef const double* b = reals(least, n)
    cdef double* out
    result = new_vector(n, &out)
    for j in range(n):
        out[j] = b[j] if b[j] > fabs(a[j]) else fabs(a[j])
    return result


def clipped(v, lower, upper):
    """Of the bounds, the first len(v) entries are used."""
    cdef Py_ssize_t j, n = len(v), size = max(len(lower), n)
    cdef const double* a = reals(v, n)
    cdef const double* low = reals(lower, size)
    cdef const double* high = reals(upper, size)
    cdef double* out
    result = new_vector(n, &out)
    for j in range(n):
        out[j] = low[j] if a[j] < low[j] else high[j] if a[j] > high[j] else a[j]
    return result


cpdef double dot(u, v) except? -1:
    cdef Py_ssize_t j, n = len(v)
    if n >= LONG:
        return u.dot(v)
    cdef const double* a = reals(u, n)
    cdef const double* b = reals(v, n)
    cdef double total = 0
    for j in range(n):
        total += a[j] * b[j]
    return total


def norm(v):
    return sqrt(dot(v, v))


def count_active(face):
    """The entries of a face, or of a mask, that are not 0."""
    cdef Py_ssize_t k, count = 0, size = len(face)
    cdef const signed char* sides = flags(face, size)
    for k in range(size):
        count += sides[k] != 0
    return count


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


def sum_norm(v):
    """‖v‖₁."""
    cdef Py_ssize_t j, n = len(v)
    cdef const double* a = reals(v, n)
    cdef double total = 0
    for j in range(n):
        total += fabs(a[j])
    return total


def all_within(v, limits):
    """Whether |v| ≤ limits, entry by entry."""
    cdef Py_ssize_t j, n = len(v)
    cdef const double* a = reals(v, n)
    cdef const double* limit = reals(limits, n)
    for j in range(n):
        if not fabs(a[j]) <= limit[j]:
            return False
    return True


def largest(v, double least):
    """The largest entry, with its sign, or else `least`. It is infinite if v has a NaN."""
    cdef Py_ssize_t j, n = len(v)
    cdef const double* a = reals(v, n)
    for j in range(n):
        if not a[j] <= least:
            least = a[j] if a[j] > least else INFINITY
    return least


def spread(v):
    """The largest size of an entry over the least, among those that are finite and not 0. Without any, 0."""
    cdef Py_ssize_t j, n = len(v)
    cdef const double* a = reals(v, n)
    cdef double least = INFINITY, most = 0
    for j in range(n):
        if 0 < fabs(a[j]) < INFINITY:
            least, most = min(least, fabs(a[j])), max(most, fabs(a[j]))
    return most / least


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
