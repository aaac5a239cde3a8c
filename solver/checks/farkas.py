"""The test that awards `infeasible`, made on the model as written."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.constants import SOLVE_ROUNDING, SUM_ROUNDING
from solver.model.problem import Problem
from solver.scaling.scales import Scales

SAFETY = 1e6  # the Farkas sum must be this many times what the ignored columns contribute at their scales


class FarkasSum(NamedTuple):
    """Σ yᵢ · (the side that yᵢ points at) − the largest yᵀAx within the bounds."""

    excess: float
    terms: float
    x: Vector  # where yᵀAx is largest; for a column that does not count, the value nearest to 0
    sides: Vector  # of the rows, and 0 where yᵢ = 0
    combined: Vector  # Aᵀy, less the entries that cancel
    column_terms: Vector  # |A|ᵀ|y|
    unbounded: Vector  # the entries of Aᵀy that point at no bound, and are left out


def farkas_sum(problem: Problem, y: Vector) -> FarkasSum:
    A = problem.matrix
    sides = np.where(y > 0, problem.bl, np.where(y < 0, problem.bu, 0.0))
    whole, column_terms = A.tdot(y), A.with_data(np.abs(A.data)).tdot(np.abs(y))
    combined = np.where(np.abs(whole) > SOLVE_ROUNDING * column_terms, whole, 0.0)
    corner = np.where(combined > 0, problem.hi, problem.lo)
    counted = np.isfinite(corner) & (combined != 0)
    x = np.where(counted, corner, np.clip(0.0, problem.lo, problem.hi))
    excess = (y * sides).sum() - (whole * x).sum()
    terms = np.abs(y) @ np.abs(sides) + column_terms @ np.abs(x)
    return FarkasSum(
        float(excess), float(terms), x, sides, combined * counted, column_terms, combined * ~counted
    )


def proves_infeasible(problem: Problem, y: Vector) -> bool:
    """Whether the Farkas sum is positive beyond its rounding.

    A nonzero entry of Aᵀy whose sign selects an infinite bound invalidates the proof, unless its product with
    the variable's scale is below the rounding of the whole sum.
    """
    if not np.isfinite(y).all() or (problem.nonlinear is not None and y[problem.nonlinear.rows].any()):
        return False
    total = farkas_sum(problem, y)
    if not total.excess > SUM_ROUNDING * total.terms:
        return False
    if not total.unbounded.any():
        return True
    none, lower, upper = np.zeros(problem.n), np.r_[problem.lo, problem.bl], np.r_[problem.hi, problem.bu]
    size = Scales(problem.matrix, lower, upper, none, none, none).x
    leak, whole = float(np.abs(total.unbounded) @ size), float(total.terms + total.column_terms @ size)
    return leak <= min(SUM_ROUNDING * whole, total.excess / SAFETY)


def shortfall(problem: Problem, y: Vector) -> tuple[float, float]:
    """By how much the rows miss, with the largest multiplier scaled to 1, and as a share of their terms."""
    total = farkas_sum(problem, y)
    return total.excess / np.abs(y).max(), total.excess / total.terms
