from solver.qp.dense.factors cimport Factors
from solver.linalg.sparse cimport Sparse

cdef enum Curvature:
    NOT_CONVEX
    SEMIDEFINITE
    DEFINITE

cdef Curvature factor_metric(Factors factors, object problem, Sparse H, double sense, double* weight) except *
