"""Whether a claim of `infeasible` or `unbounded` is proved, from the model and the answer alone."""

from typing import NamedTuple

import numpy as np

from solver import Problem, Quadratic
from solver.arrays import INFINITE, Vector
from solver.checks.certificates import crossed_bounds, proves_unbounded
from solver.checks.farkas import proves_infeasible
from solver.checks.optimality import check
from solver.kinks.certificates import completed_multipliers, completed_ray
from solver.kinks.lifting import lift
from solver.proofs.runaway import follow_runaway
from solver.watch import Watch


class Finding(NamedTuple):
    holds: bool
    reason: str


def verify_infeasible(problem: Problem, multipliers: Vector | None) -> Finding:
    if crossed := crossed_bounds(problem):
        return Finding(True, f"the model is infeasible: {crossed}")
    if multipliers is not None and (lifting := lift(problem)):
        problem, multipliers = lifting.lifted, completed_multipliers(lifting, multipliers)
    if multipliers is None:
        return Finding(False, "it says infeasible, but has no certificate")
    if np.isfinite(multipliers).all() and proves_infeasible(problem, multipliers):
        return Finding(True, "the multipliers prove that the model is infeasible")
    return Finding(False, "the multipliers do not prove that the model is infeasible")


def verify_unbounded(problem: Problem, x: Vector, direction: Vector | None, tol: float) -> Finding:
    if direction is not None and (lifting := lift(problem)):
        problem, x, direction = lifting.lifted, lifting.point(x), completed_ray(lifting, x, direction)
    measured = check(problem, x)
    if not measured.residuals.primal <= tol:
        return Finding(False, f"the point violates {place_name(problem, measured.worst_primal)}")
    if isinstance(problem.objective, Quadratic) and problem.nonlinear is None and direction is not None:
        if np.isfinite(direction).all() and proves_unbounded(problem, x, direction):
            return Finding(True, "the point and the ray prove that the model is unbounded")
        return Finding(False, "the direction does not prove that the model is unbounded")
    if not (1 if problem.maximize else -1) * problem.objective.value(x) >= INFINITE:
        return Finding(False, f"it says unbounded, but has no ray, and f is not beyond {INFINITE:g}")
    with np.errstate(all="ignore"):
        if follow_runaway(problem, x, tol, Watch()) is None:
            return Finding(False, f"f is beyond {INFINITE:g}, but does not go on improving without end")
    return Finding(
        True, f"the point is feasible, and f there is beyond {INFINITE:g} and improves without end"
    )


def place_name(problem: Problem, place: int) -> str:
    """A place of `solver.checks.optimality.Check`, in words."""
    if place < problem.n:
        return f"variable {problem.variable_names[place]}"
    return f"row {problem.row_names[place - problem.n]}"
