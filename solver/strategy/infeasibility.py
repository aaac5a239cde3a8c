"""Whether the linear rows conflict, and how to go on where they do so by their last digits alone."""

import copy
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.certificates.farkas import find_farkas
from solver.certificates.iis import Conflict, conflict_near, find_conflict
from solver.certificates.last_digits import WRITTEN_DIGITS, is_rounding
from solver.checks.residuals import Answer, with_bound_duals
from solver.constants import SUM_ROUNDING
from solver.ingredients.context import unevaluated
from solver.model.problem import Problem
from solver.model.rows import Rows
from solver.model.violation import SquaredViolation
from solver.presolve.working_model import Model, linear_part
from solver.stops import EmptyPolyhedron, Stalled, Unbounded
from solver.strategy.state import SolveState
from solver.verify.evidence import Kind
from solver.verify.verifier import refute

CANCELLING = 1e5  # a row's pull on a variable, over the gradient, from which another row must be undoing it
WIDENING = 10 * WRITTEN_DIGITS  # of such a row, relative to its terms


class Finding(NamedTuple):
    nearest: Answer  # the least violation that was seen
    conflict: Conflict | None


def rows_hold(state: SolveState, model: Model, answer: Answer) -> bool:
    """Whether the linear rows hold to rounding, so that no conflict can hide in them."""
    if answer.check.residuals.primal == 0:
        return True
    violation = linear_part(model.region, model.nonlinear).locate(model.point_in(answer.x))[1]
    return violation <= SUM_ROUNDING and (
        model.postsolve is None or answer.check.residuals.primal <= state.options.tol
    )


def examine_rows(state: SolveState, x: Vector, hint: Vector | None = None, near: bool = False) -> Finding:
    """Look for a conflict from the multipliers `hint`, or else by LPs. A nearly feasible x saves one."""
    problem = state.problem
    if hint is not None and (conflict := conflict_near(problem, hint, state.clock)) is not None:
        return Finding(unevaluated(problem, x), conflict)
    x, multipliers = find_farkas(problem, state.clock, x if near else None)
    if multipliers is None or is_rounding(problem, multipliers):
        return Finding(state.note_least_violation(unevaluated(problem, x)), None)
    return Finding(unevaluated(problem, x), find_conflict(problem, multipliers, state.clock))


def with_rows_relaxed(state: SolveState, model: Model) -> Problem | None:
    """The model with the rows moved that conflict only in their last digits, or None if there are none."""
    nearest, stop, moved = state.least_violation, state.outcome.stop, None
    if not isinstance(stop, Stalled | Unbounded | EmptyPolyhedron):
        return None
    is_within = nearest is not None and nearest.check.residuals.primal <= state.options.tol
    if nearest is not None and is_within and (model.is_quadratic or isinstance(stop, EmptyPolyhedron)):
        moved = moved_to_hold(model.problem, nearest.check.row_activities)
    return with_cancelling_rows_widened(moved or model.problem, state.incumbent) or moved


def less_violated_beside(state: SolveState, x: Vector) -> Vector | None:
    """A point near x with less violation, if x is a maximum or a saddle of it, as 0 is for the row x² = 1."""
    problem, tol = state.problem, state.options.tol
    rows = Rows(problem.matrix, problem.nonlinear)
    values, J = rows.value(x), rows.jacobian(x)
    excess = np.abs(values - np.clip(values, problem.bl, problem.bu))
    is_held = J.with_data(np.abs(J.data)).tdot(excess) != 0
    if is_held.all() or not excess.any():
        return None
    beside = copy.copy(problem)
    beside.objective = SquaredViolation(rows, problem.bl, problem.bu, np.ones(problem.m), x)
    beside.lo, beside.hi = np.where(is_held, x, problem.lo), np.where(is_held, x, problem.hi)
    beside.bl, beside.bu = problem.bl.copy(), problem.bu.copy()
    beside.bl[rows.curved], beside.bu[rows.curved] = -np.inf, np.inf
    beside.nonlinear, beside.maximize = None, False
    evidence = refute(
        beside, with_bound_duals(beside, x, np.zeros(problem.m), tol), tol, state.clock, convex=False
    )
    return evidence.x if evidence is not None and evidence.kind == Kind.SADDLE else None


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
