"""The quality function of Nocedal, Wächter and Waltz (2009), by which μ is chosen at each iteration."""

from libc.math cimport exp, log

from solver.linalg.sparse cimport doubles

cdef double GOLDEN
from solver.constants import GOLDEN

cdef double LEAST_SIGMA = 1e-6, MOST_SIGMA = 100
cdef double BESIDE = 0.99  # the quality at this σ and at 1 decides on which side of 1 to search
cdef int SECTIONS = 8  # steps of the golden section search


cdef struct Steps:
    int count
    const double* t
    const double* z
    const double* affine_t
    const double* affine_z
    const double* centred_t
    const double* centred_z
    double primal, dual, share


def best_centring(at, affine, centred, double primal, double dual, double share):
    """The σ whose step, affine + σ (centred − affine), promises the least error.

    `primal` and `dual` are the mean squares of the residuals, and `share` is the fraction to the boundary.
    """
    cdef int count = len(at.t)
    cdef Steps steps = Steps(count, doubles(at.t, count), doubles(at.z, count), doubles(affine.t, count),
                             doubles(affine.z, count), doubles(centred.t, count), doubles(centred.z, count),
                             primal, dual, share)
    cdef bint upward = quality(&steps, 1) < quality(&steps, BESIDE)
    cdef double low = 0 if upward else log(LEAST_SIGMA), high = log(MOST_SIGMA) if upward else 0
    cdef double left = low + GOLDEN * (high - low), right = high - GOLDEN * (high - low)
    cdef double at_left = quality(&steps, exp(left)), at_right = quality(&steps, exp(right))
    for _ in range(SECTIONS):
        if at_left > at_right:
            low, left, at_left = left, right, at_right
            right = high - GOLDEN * (high - low)
            at_right = quality(&steps, exp(right))
        else:
            high, right, at_right = right, left, at_left
            left = low + GOLDEN * (high - low)
            at_left = quality(&steps, exp(left))
    return exp(left if at_left < at_right else right)


cdef double quality(const Steps* s, double sigma) noexcept:
    """Formula (4.2): the squared residuals of the linearized conditions after the longest steps."""
    cdef double primal = 1, dual = 1, dt, dz, product, products = 0
    cdef int k
    for k in range(s.count):
        dt = s.affine_t[k] + sigma * (s.centred_t[k] - s.affine_t[k])
        dz = s.affine_z[k] + sigma * (s.centred_z[k] - s.affine_z[k])
        if primal * dt < -s.share * s.t[k]:
            primal = -s.share * s.t[k] / dt
        if dual * dz < -s.share * s.z[k]:
            dual = -s.share * s.z[k] / dz
    for k in range(s.count):
        dt = s.affine_t[k] + sigma * (s.centred_t[k] - s.affine_t[k])
        dz = s.affine_z[k] + sigma * (s.centred_z[k] - s.affine_z[k])
        product = (s.t[k] + primal * dt) * (s.z[k] + dual * dz)
        products += product * product
    return (1 - primal) ** 2 * s.primal + (1 - dual) ** 2 * s.dual + products / s.count
