"""What the barrier method measures at each trial point and each step."""

from libc.math cimport fabs, pow

from solver.buffers cimport reals
from solver.linalg.sparse cimport Sparse, doubles, flags

# f's slope at a side is taken as infinite if its curvature grows like t^−STEEP_POWER or faster, as for
# x log x and √x. It is measured each time that the distance t has fallen by the factor NEARER.
cdef double STEEP_POWER = 0.75, NEARER = 5


def theta(c, v, curved):
    """The ℓ₁ norm of c − slack on the nonlinear rows. v has the variables and then the slacks."""
    cdef Py_ssize_t i, m = len(c), size = len(v)
    cdef const double* value = reals(c, m)
    cdef const double* slack = reals(v, size) + (size - m)
    cdef const signed char* is_curved = flags(curved, m)
    cdef double total = 0
    for i in range(m):
        total += fabs(value[i] - slack[i]) * is_curved[i]
    return total


def largest_violation(c, lower, upper, weights):
    """Of the rows, each over its weight. The sides of the variables come first."""
    cdef Py_ssize_t i, m = len(c), size = len(lower)
    cdef const double* value = reals(c, m)
    cdef const double* low = reals(lower, size) + (size - m)
    cdef const double* high = reals(upper, size) + (size - m)
    cdef const double* weight = reals(weights, m)
    cdef double largest = 0
    for i in range(m):
        largest = max(largest, max(low[i] - value[i], value[i] - high[i]) / weight[i])
    return largest


def largest_drift(change, step, residual, const Py_ssize_t[::1] rows, least_terms):
    """By how much a step that makes this `change` in Jx misses these rows, over their least terms."""
    cdef Py_ssize_t k, i, m = len(change), size = len(step)
    cdef const double* of_x = reals(change, m)
    cdef const double* of_slack = reals(step, size) + (size - m)
    cdef const double* r = reals(residual, m)
    cdef const double* least = reals(least_terms, rows.shape[0])
    cdef double drift, largest = 0
    for k in range(rows.shape[0]):
        i = rows[k]
        drift = fabs(of_x[i] - of_slack[i] + r[i]) / least[k]
        largest = largest if drift <= largest else drift
    return largest


def note_steep_sides(Sparse H, double weight, const Py_ssize_t[::1] owners, distances, earlier, bends, steep):
    """Compare the curvature at each side with the `bends` at the `earlier` distances, and update all three."""
    cdef Py_ssize_t s, j, p, count = owners.shape[0]
    cdef const double* t = reals(distances, count)
    cdef double* far = doubles(earlier, count)
    cdef double* gentle = doubles(bends, count)
    cdef signed char* is_steep = flags(steep, count)
    cdef double bend
    for s in range(count):
        if t[s] <= far[s] <= NEARER * t[s]:
            continue
        j, bend = owners[s], 0
        if j < H.columns:
            for p in range(H.start[j], H.start[j + 1]):
                bend += H.value[p] / weight if H.index[p] == j else 0
        if far[s] > t[s]:
            is_steep[s] = gentle[s] > 0 and bend > gentle[s] * pow(far[s] / t[s], STEEP_POWER)
        far[s], gentle[s] = t[s], bend
