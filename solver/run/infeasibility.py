"""Whether the linear rows conflict, and how to go on where they do so by their last digits alone."""

import copy
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.model.problem import Problem
from solver.presolve.model import linear_part
from solver.proofs.conflict import Conflict, conflict_near, find_conflict
from solver.proofs.farkas import find_farkas
from solver.proofs.last_digits import ROUNDING, WRITTEN_DIGITS, is_rounding
from solver.run.books import Answer, Run

CANCELLING = 1e5  # a row's pull on a variable, over the gradient, from which another row must be undoing it
WIDENING = 10 * WRITTEN_DIGITS  # of such a row, relative to its terms


class Finding(NamedTuple):
    nearest: Answer  # the least violation that was seen
    conflict: Conflict | None


def rows_hold(run: Run, answer: Answer) -> bool:
    """Whether the linear rows hold to rounding, so that no conflict can hide in them."""
    if answer.check.residuals.primal == 0:
        return True
    model = run.model
    violation = linear_part(model.region, model.nonlinear).locate(model.point_in(answer.x))[1]
    return violation <= ROUNDING and (
        model.record is None or answer.check.residuals.primal <= run.options.tol
    )


def examine_rows(run: Run, x: Vector, hint: Vector | None = None, near: bool = False) -> Finding:
    """Look for a conflict: by the multipliers `hint`, or else by an LP. An x that is `near` saves one."""
    problem = run.problem
    if hint is not None and (conflict := conflict_near(problem, hint, run.watch)) is not None:
        return Finding(run.unevaluated(x), conflict)
    x, multipliers = find_farkas(problem, run.watch, x if near else None)
    if multipliers is None or is_rounding(problem, multipliers):
        return Finding(run.unevaluated(x), None)
    return Finding(run.unevaluated(x), find_conflict(problem, multipliers, run.watch))


def moved_to_hold(problem: Problem, activities: Vector) -> Problem:
    """The model with its linear rows moved until they hold at these activities."""
    excess = activities - np.clip(activities, problem.bl, problem.bu)
    return _with_sides_moved(problem, excess, excess)


def with_cancelling_rows_widened(problem: Problem, answer: Answer) -> Problem | None:
    """Rows that are parallel but for their last digits cross somewhere, and there have huge multipliers that
    cancel. Widening the inequalities among them moves the crossing out of the way. None if there are none."""
    if (balance := answer.check.balance) is None:
        return None
    A, x = problem.matrix, np.abs(answer.x)
    terms = A.absolute_dot(x)
    cancelling = (np.abs(answer.y) * terms > CANCELLING * (np.abs(balance.gradient) @ x)) & (
        problem.bl < problem.bu
    )
    width = WIDENING * terms * cancelling
    return _with_sides_moved(problem, -width, width) if width.any() else None


def _with_sides_moved(problem: Problem, lower: Vector, upper: Vector) -> Problem:
    moved, linear = copy.copy(problem), np.ones(problem.m, bool)
    if problem.nonlinear is not None:
        linear[problem.nonlinear.rows] = False
    moved.bl, moved.bu = problem.bl + np.where(linear, lower, 0.0), problem.bu + np.where(linear, upper, 0.0)
    return moved
