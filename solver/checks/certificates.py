"""The tests that award `infeasible` and `unbounded`, made on the model as written."""

import numpy as np

from solver.arrays import Vector
from solver.checks.optimality import check
from solver.checks.residuals import first_crossed
from solver.linalg.sparse import Sparse
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem

# Relative to the terms that make up a sum:
NOISE = 1e-10  # a sum this small counts as zero
MARGIN = 1e-11  # and a proof must hold by this much
FEASIBLE = 1e-9  # the primal residual of the point that a ray starts from
# Rows conflict by rounding alone if they agree to the digits that files keep, and each is off by little.
WRITTEN_DIGITS = 1e-8
SLIGHT = 1e-7


def crossed_bounds(problem: Problem) -> str | None:
    """Name a variable or a linear row that no value satisfies."""
    for kind, names, lower, upper in (
        ("variable", problem.variable_names, problem.lo, problem.hi),
        ("row", problem.row_names, problem.bl, problem.bu),
    ):
        if (k := first_crossed(lower, upper)) >= 0:
            return (
                f"{kind} {names[k]} has the lower bound {lower[k]:.15g} and the upper bound {upper[k]:.15g}"
            )
    return None


def proves_infeasible(problem: Problem, y: Vector) -> bool:
    """Farkas: Σ yᵢ · (the side that yᵢ points at) exceeds the largest yᵀAx within the bounds."""
    if not np.isfinite(y).all() or (problem.nonlinear is not None and y[problem.nonlinear.rows].any()):
        return False
    excess, terms = _farkas_excess(problem, y)
    return excess > MARGIN * terms


def is_rounding(problem: Problem, y: Vector) -> bool:
    """Whether the contradiction that y proves is no more than writing the data in decimals leaves."""
    excess, terms = _farkas_excess(problem, y)
    return excess <= min(WRITTEN_DIGITS * terms, SLIGHT * float(np.abs(y).sum()))


def _farkas_excess(problem: Problem, y: Vector) -> tuple[float, float]:
    """By how much the sides exceed what the bounds allow, and the size of the terms of that sum."""
    A, used = Sparse.of(problem.A), y != 0
    row_terms = y[used] * np.where(y > 0, problem.bl, problem.bu)[used]
    combined, size = A.tdot(y), A.with_data(np.abs(A.data)).tdot(np.abs(y))
    corner = np.where(combined > 0, problem.hi, problem.lo)
    counted = np.isfinite(corner) | (np.abs(combined) > NOISE * size)
    bound_terms = combined[counted] * corner[counted]
    excess = row_terms.sum() - bound_terms.sum()
    return float(excess), float(np.abs(row_terms).sum() + np.abs(bound_terms).sum())


def proves_unbounded(problem: Problem, x: Vector, direction: Vector) -> bool:
    """x is feasible, so is every x + t · direction with t > 0, and a quadratic f falls without end there."""
    f, d = problem.objective, direction
    if not isinstance(f, QuadraticForm) or problem.nonlinear is not None or not np.isfinite(d).all():
        return False
    A = Sparse.of(problem.A)
    motion, noise = A.dot(d), NOISE * A.absolute_dot(d)
    blocked = (
        ((d < 0) & (problem.lo > -np.inf)).any()
        or ((d > 0) & (problem.hi < np.inf)).any()
        or ((motion < -noise) & (problem.bl > -np.inf)).any()
        or ((motion > noise) & (problem.bu < np.inf)).any()
    )
    if blocked or not check(problem, x).residuals.primal <= FEASIBLE:
        return False
    sense = -1.0 if problem.maximize else 1.0
    bend, bend_terms = f.H.dot(d), f.H.absolute_dot(d)
    curvature, curvature_terms = sense * (d @ bend), np.abs(d) @ bend_terms
    if curvature < -NOISE * curvature_terms:
        return True
    if (np.abs(bend) <= NOISE * bend_terms).all():
        return bool(sense * (f.c @ d) < -NOISE * (np.abs(f.c) @ np.abs(d)))
    # Hd ≠ 0 with dᵀHd = 0 takes an indefinite H, and the slope then depends on x.
    slope_terms = np.abs(f.c) @ np.abs(d) + np.abs(x) @ bend_terms
    return bool(curvature <= 0 and sense * (f.gradient(x) @ d) < -NOISE * slope_terms)
