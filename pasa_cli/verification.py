"""Whether a claim holds, from the model and the answer alone."""

from typing import NamedTuple

import numpy as np

from pasa_cli import messages
from solver import Problem
from solver.arrays import INFINITE, Vector
from solver.certificates.divergence import follow_divergence
from solver.checks.farkas import proves_infeasible
from solver.checks.rays import crossed_bounds, proves_unbounded
from solver.checks.residuals import Answer, check
from solver.clock import Clock
from solver.model.convexity import is_convex
from solver.model.problem import is_qp, sense_of
from solver.nonsmooth.certificates import completed_multipliers, completed_ray
from solver.nonsmooth.lifting import lift
from solver.verify.verifier import refute

SLIGHT = 10  # evidence is slight up to this many times the tolerance, relative to its terms or to 1


class Finding(NamedTuple):
    holds: bool
    reason: str


def verify_optimal(problem: Problem, answer: Answer, tol: float) -> Finding:
    """For an answer whose residuals are within the tolerance.

    Other solvers stop short of the exact solution, so evidence that is slight gives only a warning.
    """
    with np.errstate(all="ignore"):
        evidence = refute(problem, answer, tol, Clock(), bool(is_convex(problem)))
    met = f"the first-order optimality conditions are met to {tol:g}"
    if evidence is None:
        return Finding(True, f"{met}, and no better point was found")
    found = evidence.kind.value + (f", by {evidence.amount:.3g}" if evidence.amount < np.inf else "")
    if evidence.amount > SLIGHT * tol * max(evidence.terms, 1.0):
        return Finding(False, f"the residuals are within {tol:g}, but {found}")
    messages.warn(f"{found}; that is slight, but pasa would not call this point optimal")
    return Finding(True, met)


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
    if is_qp(problem) and direction is not None:
        if np.isfinite(direction).all() and proves_unbounded(problem, x, direction):
            return Finding(True, "the point and the ray prove that the model is unbounded")
        return Finding(False, "the direction does not prove that the model is unbounded")
    if not -sense_of(problem) * problem.objective.value(x) >= INFINITE:
        return Finding(False, f"it says unbounded, but has no ray, and f is not beyond {INFINITE:g}")
    with np.errstate(all="ignore"):
        if follow_divergence(problem, x, tol, Clock()) is None:
            return Finding(False, f"f is beyond {INFINITE:g}, but does not go on improving without end")
    return Finding(
        True, f"the point is feasible, and f there is beyond {INFINITE:g} and improves without end"
    )


def place_name(problem: Problem, place: int) -> str:
    """A place of `solver.checks.residuals.Check`, in words."""
    if place < problem.n:
        return f"variable {problem.variable_names[place]}"
    return f"row {problem.row_names[place - problem.n]}"
