"""A fit's covariance on the active face: s² Z (ZᵀJᵀJZ)⁻¹ Zᵀ, with s² = ‖r‖² / (m − dim Z)."""

import numpy as np
import scipy.linalg

from solver.arrays import Vector
from solver.constants import DEPENDENT, HALF_DIGITS
from solver.linalg.assembly import as_dense
from solver.model.problem import Problem
from solver.model.rows import Rows
from solver.result import Result


def covariance(problem: Problem, result: Result, r: Vector, J: Vector, accuracy: float) -> Vector:
    """It is infinite for a parameter that the data do not determine. J is known to a relative `accuracy`."""
    x, unit = result.x, np.linalg.norm(J, axis=0)
    unit[unit == 0] = 1.0
    free = (problem.lo < x) & (x < problem.hi)
    active = (result.row_duals != 0) | (problem.bl == problem.bu)
    basis = np.eye(int(free.sum()))
    if active.any() and free.any():
        rows = (as_dense(Rows(problem.matrix, problem.nonlinear).jacobian(x))[active] / unit)[:, free]
        lengths = np.linalg.norm(rows, axis=1, keepdims=True)
        basis = scipy.linalg.null_space(rows / np.where(lengths > 0, lengths, 1.0), DEPENDENT)
    Z = np.zeros((len(x), dimension := basis.shape[1]))
    Z[free] = basis
    if dimension == 0:
        return np.zeros((len(x), len(x)))
    _, values, Vt = np.linalg.svd((J / unit) @ Z, full_matrices=len(r) < dimension)
    rank = int(np.count_nonzero(values > accuracy * max(values[0], 1.0)))
    root = (Z @ Vt[:rank].T) / values[:rank] / unit[:, None]
    is_exact = len(r) <= rank  # no residual is left from which to estimate s²
    cov = root @ root.T * (0.0 if is_exact else r.dot(r) / (len(r) - rank))
    unknown = np.linalg.norm(Z @ Vt[0 if is_exact else rank :].T, axis=1) > 100 * HALF_DIGITS
    cov[unknown], cov[:, unknown] = np.inf, np.inf
    return cov
