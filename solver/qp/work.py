"""Estimates of work, in about nanoseconds, by which the algorithms for an LP or a QP are chosen."""

from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron

PER_CONSTRAINT, LEAST_WORK = 8, 1e3  # multiply-adds, for the updates of a variable or a row, and for the call
INTERIOR_WORK, INTERIOR_PER_CONSTRAINT, INTERIOR_PER_ENTRY = 8e5, 4e3, 1.5e2
OUTSIDE_FACTOR = 0.45  # the share of that which is spent outside the factor
FACTOR_UNIT = 1.5  # the nanoseconds that a unit of its work takes
FEWEST_STEPS = 1500  # of PDHG, in which it seldom ends
LEAST_FLOPS = 1e9  # below which the interior point method takes about a second at the most


def interior_work(constraints: int, entries: int) -> float:
    """Of a whole solve by the interior point method, if its factor does not fill in."""
    return INTERIOR_WORK + INTERIOR_PER_CONSTRAINT * constraints + INTERIOR_PER_ENTRY * entries


def cold_work(written: Polyhedron, factor_work: float) -> float:
    """Of a whole solve that has been made: presolve, ordering and the checks, and what its factor counted."""
    return OUTSIDE_FACTOR * interior_work(written.size, written.A.entries) + FACTOR_UNIT * factor_work


def step_work(A: Sparse, H: Sparse) -> float:
    """Of a PDHG iteration."""
    return 2.0 * A.entries + H.entries + PER_CONSTRAINT * (A.rows + A.columns) + LEAST_WORK


def costly_flops(A: Sparse, H: Sparse) -> float:
    return max(FEWEST_STEPS * step_work(A, H), LEAST_FLOPS)
