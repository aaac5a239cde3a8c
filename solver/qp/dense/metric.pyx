"""The positive definite G that the method works with: H, or H + ρW where H is singular.

The diagonal W measures x in the model's own units, so that no tolerance depends on the user's.
"""

import numpy as np

from libc.math cimport exp, fabs, log

from solver.buffers cimport reals
from solver.qp.dense.factors cimport Factors
from solver.linalg.factor cimport factor_rounding
from solver.linalg.sparse cimport Sparse

from solver.scaling.scales import Scales

cdef double DEPENDENT
from solver.constants import DEPENDENT

cdef double RHO = 1e-7           # less makes fewer proximal steps, and each less accurate


cdef Curvature factor_metric(Factors factors, object problem, Sparse H, double sense, double* weight) except *:
    """Factor G and set W's diagonal, unless sense · H is not convex."""
    cdef int j, p, n = H.columns
    for j in range(n):
        weight[j] = 0
        for p in range(H.start[j], H.start[j + 1]):
            if H.index[p] >= j:
                weight[j] = sense * H.value[p] if H.index[p] == j else 0
                break
        if weight[j] <= 0 and H.start[j] < H.start[j + 1]:
            return NOT_CONVEX
    if factors.factorize(H, sense, NULL, DEPENDENT):
        factors.invert()
        return DEFINITE
    cdef double* shift = factors.spare
    for j in range(n):
        shift[j] = factor_rounding(n) * weight[j] or 1
    if not factors.factorize(H, sense, shift, 0):
        return NOT_CONVEX
    add_own_sizes(problem, H, weight)
    for j in range(n):
        shift[j] = RHO * weight[j]
    if not factors.factorize(H, sense, shift, 0):
        return NOT_CONVEX
    factors.invert()
    return SEMIDEFINITE


cdef int add_own_sizes(object problem, Sparse H, double* weight) except -1:
    """Add the curvature at which a variable of its own size would make a typical term of f."""
    cdef int j, terms = 0, n = H.columns
    cdef double term, level = 0
    lower, upper = np.concatenate((problem.lo, problem.bl)), np.concatenate((problem.hi, problem.bu))
    sizes = Scales(problem.matrix, lower, upper, np.zeros(n), problem.objective.c, H.diagonal()).x
    cdef const double* size = reals(sizes, n)
    cdef const double* c = reals(problem.objective.c, n)
    for j in range(n):
        term = max(fabs(c[j]), weight[j] * size[j]) * size[j]
        if term > 0:
            level, terms = level + log(term), terms + 1
    level = exp(level / max(terms, 1))
    for j in range(n):
        weight[j] += level / size[j] / size[j]
    return 0
