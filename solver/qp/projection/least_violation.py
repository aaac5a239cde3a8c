"""The point of the box that violates the rows least. Its multipliers prove a polyhedron empty."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.clock import Clock
from solver.linalg.kkt import KKT
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron
from solver.qp.convex import ConvexSolver, NoSolution, PrimalDual

DUAL_ACCURACY = 1e-11
SMALLEST_VIOLATION = 1e-4  # the size of total violation down to which the gap is relative


class LeastViolation(NamedTuple):
    x: Vector
    y: Vector  # Farkas multipliers, if x violates a row


def least_violation(region: Polyhedron, clock: Clock, persist: bool = True) -> LeastViolation:
    """Solve min Σ(p + q) with Ax + p − q within the rows' sides, x in the box, and p, q ≥ 0."""
    A, n = region.A, region.n
    short, over = np.flatnonzero(region.lower[n:] > -np.inf), np.flatnonzero(region.upper[n:] < np.inf)
    extra = len(short) + len(over)
    elastic = Sparse(
        A.rows,
        n + extra,
        np.r_[A.indptr, A.entries + 1 + np.arange(extra)].astype(np.int32),
        np.r_[A.indices, short, over].astype(np.int32),
        np.r_[A.data, np.ones(len(short)), -np.ones(len(over))],
    )

    def widened(values: Vector, filling: float) -> Vector:
        return np.concatenate([values[:n], np.full(extra, filling), values[n:]])

    relaxed = Polyhedron(
        elastic, widened(region.lower, 0), widened(region.upper, np.inf), widened(region.unit, 1)
    )
    x, y, _ = solve_linear(relaxed, np.r_[np.zeros(n), np.ones(extra)], clock, persist)
    return LeastViolation(x[:n].copy(), y)


def solve_linear(region: Polyhedron, cost: Vector, clock: Clock, persist: bool = True) -> PrimalDual:
    """The solution of an LP that is known to have one, or else the nearest that the iterations came to it."""
    kkt = KKT(Sparse.zero(region.n, region.n), region.A, clock)
    try:
        found = ConvexSolver(kkt, DUAL_ACCURACY, SMALLEST_VIOLATION).cold(region, cost, persist=persist)
    except NoSolution as failure:
        found = failure.nearest
    return found._replace(x=region.clip(found.x))
