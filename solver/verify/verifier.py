"""An answer is optimal if its three residuals are within the tolerance, and an attempt to refute it fails."""

from collections.abc import Iterable

import numpy as np

from solver.checks.optimality import Answer
from solver.model.convexity import is_convex
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.proofs.farkas import find_farkas
from solver.proofs.last_digits import is_rounding
from solver.verify.backward_error import backward_error
from solver.verify.centred import Centred
from solver.verify.descent import Search
from solver.verify.directions import Direction, Directions
from solver.verify.evidence import Evidence, Kind
from solver.verify.refinement import refine
from solver.watch import Watch

ON_SIDE = 1e-9  # of its terms: the slack of a row that counts as active


def is_optimal(problem: Problem, answer: Answer, tol: float, watch: Watch) -> bool:
    return (
        answer.check.residuals.within(tol)
        and refute(problem, answer, tol, watch, bool(is_convex(problem))) is None
    )


def is_on_face(problem: Problem, answer: Answer) -> bool:
    """Whether each variable with a dual equals its bound, and each row with one is at its side."""
    x, y, z, measured = answer
    assert measured.balance is not None
    sense, terms = -1 if problem.maximize else 1, np.maximum(measured.balance.jacobian.absolute_dot(x), 1.0)
    slack = np.abs(measured.row_activities - np.where(sense * y > 0, problem.bl, problem.bu))
    off_bound = x != np.where(sense * z > 0, problem.lo, problem.hi)
    return not ((off_bound & (z != 0)).any() or ((slack > ON_SIDE * terms) & (y != 0)).any())


def refute(
    problem: Problem, answer: Answer, tol: float, watch: Watch, convex: bool, second_order: bool = True
) -> Evidence | None:
    """Evidence that the answer is not optimal, or None.

    A caller that has just found no negative curvature there need not have that `second_order` test repeated.
    """
    error = backward_error(problem, answer)
    is_exact = max(error[:3]) <= 1
    if convex and isinstance(problem.objective, QuadraticForm) and problem.nonlinear is None:
        if is_exact:
            return None
        centred = Centred(problem, answer, error, tol)
        return refine(centred, watch) or _conflict(centred, watch)
    no_slope = (error.of_slopes == 0) & (problem.lo < problem.hi)
    looks_aside = not convex and (second_order or bool(no_slope.any()))
    if is_exact and not looks_aside:
        return None
    centred = Centred(problem, answer, error, tol)
    directions = Directions(centred, watch)
    if centred.is_violated:
        return _conflict(centred, watch) or _less_violated(centred, directions)
    search = Search(centred, directions)
    evidence = None if is_exact else _better(search, directions.descents(), Kind.DESCENT)
    if evidence is None and looks_aside:
        evidence = _better(search, directions.curvatures(), Kind.SADDLE)
        evidence = evidence or _better(search, directions.sides(no_slope), Kind.SADDLE)
    return evidence


def _better(search: Search, directions: Iterable[Direction], kind: Kind) -> Evidence | None:
    trial = next(filter(None, map(search.along, directions)), None)
    return None if trial is None else Evidence(kind, trial.x, trial.gain)


def _less_violated(centred: Centred, directions: Directions) -> Evidence | None:
    """Linear rows that no step mends conflict only in their last digits. A nonlinear row has no such excuse."""
    violated, rows = centred.excess > centred.allowed, centred.problem.nonlinear
    amount = float(centred.excess[violated].max())
    if (found := directions.feasible.near(np.zeros(centred.n))) is not None:
        return Evidence(Kind.VIOLATION, found[0], amount)
    is_nonlinear = rows is not None and violated[centred.n + rows.rows].any()
    return Evidence(Kind.VIOLATION, centred.x, amount) if is_nonlinear else None


def _conflict(centred: Centred, watch: Watch) -> Evidence | None:
    problem, violated = centred.problem, (centred.excess > centred.allowed)[centred.n :]
    if problem.nonlinear is not None:
        violated[problem.nonlinear.rows] = False
    if not violated.any():
        return None
    x, y = find_farkas(problem, watch, near=centred.x)
    return None if y is None or is_rounding(problem, y) else Evidence(Kind.FARKAS, x, certificate=y)
