"""Whether a model is convex."""

from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.clock import Clock
from solver.linalg.assembly import column_of_each
from solver.linalg.kkt import KKT
from solver.linalg.sparse import Sparse
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem, sense_of


def is_convex(problem: Problem) -> bool | None:
    """Whether the model is convex, or None where that is not known. A concave maximization is convex."""
    f, rows, box = problem.objective, problem.nonlinear, (problem.lo, problem.hi)
    if rows is not None:
        senses = row_senses(problem)
        if not (senses.all() and rows.function.is_provably_convex(*box, senses)):
            return None
    if not isinstance(f, QuadraticForm):
        return f.is_provably_convex(*box, sense_of(problem)) or None
    convex = is_semidefinite(f.H.with_data(-f.H.data) if problem.maximize else f.H, Clock())
    return convex if rows is None else convex or None


def row_senses(problem: Problem) -> Vector:
    """For each nonlinear row 1 if it has only an upper side, −1 if only a lower one, and else 0."""
    assert problem.nonlinear is not None
    rows = problem.nonlinear.rows
    return np.isfinite(problem.bu[rows]).astype(float) - np.isfinite(problem.bl[rows])


def are_semidefinite(k: Any, i: Any, j: Any, coefficients: Vector) -> bool:
    """Whether each sum k of the terms coefficient · xᵢxⱼ is convex, by one block-diagonal factorization."""
    width = np.int64(max(i.max(initial=0), j.max(initial=0))) + 1
    keys, places = np.unique(np.concatenate([k * width + i, k * width + j]), return_inverse=True)
    one, other = places.astype(np.int32), np.roll(places.astype(np.int32), len(k))
    H = Sparse.from_entries(len(keys), len(keys), one, other, np.tile(coefficients, 2))
    diagonal = H.diagonal()
    if not np.isfinite(H.data).all() or (diagonal[H.indices] <= 0).any():
        return False
    scale = 1 / np.sqrt(diagonal[H.indices]) / np.sqrt(diagonal[column_of_each(H)])
    return is_semidefinite(H.with_data(H.data * scale), Clock())


def is_semidefinite(H: Sparse, clock: Clock, kkt: KKT | None = None) -> bool:
    """Whether H is positive semidefinite, to rounding. A system that holds H saves ordering it."""
    if H.is_diagonally_dominant():
        return True
    return (kkt or KKT(H, Sparse.zero(0, H.columns), clock)).hessian_is_semidefinite()
