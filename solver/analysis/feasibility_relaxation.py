"""Feasibility relaxation: the least moves of the rows' sides, min Σ |move| / max(1, |side|)."""

import copy
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from solver.analysis.vertex import find_vertex
from solver.arrays import Vector
from solver.checks.rays import crossed_bounds
from solver.checks.residuals import Answer
from solver.clock import OutOfTime
from solver.ingredients.context import measured
from solver.linalg.sparse import Sparse
from solver.model.objective import NonlinearRows, Quadratic, VectorFunction
from solver.model.problem import Problem
from solver.options import Options
from solver.result import Status
from solver.strategy.solving import solve_model
from solver.strategy.state import SolveState
from solver.strategy.verdicts import Verdict


def find_repair(state: SolveState, nearest: Answer) -> tuple[Answer, Vector | None, str]:
    """The best point after the moves, the moves, and what the message should add."""
    problem = state.problem
    if crossed_bounds(problem):
        return nearest, None, "no move of one side of a row repairs that"
    state.remark("repair: looking for the least moves of the rows' sides")
    elastic = Elastic(problem, nearest.x)
    search, least = _solve(state, elastic.problem, replace(state.options, method="auto", max_iter=None))
    if least.status != Status.OPTIMAL:
        return nearest, None, f"the search for a repair ended as {least.status}"
    solution = least.answer
    if problem.nonlinear is None:  # a vertex moves few rows
        with suppress(OutOfTime, KeyboardInterrupt):
            solution = find_vertex(search, solution)[0] or solution
    moves, x = elastic.moves(solution.x), solution.x[: problem.n].copy()

    state.remark("repair: solving the model after them")
    moved = _repaired(problem, moves)
    moved.x0 = x
    best = _solve(state, moved, state.options)[1]
    count = np.count_nonzero(moves)
    remark = f"they can once {count:,} {'row moves its side' if count == 1 else 'rows move their sides'}"
    if best.status == Status.OPTIMAL:
        return (
            measured(state.problem, best.answer.x, best.answer.y, best.answer.z, state.options.tol),
            moves,
            f"{remark}, and x is the solution then",
        )
    x = best.answer.x if best.answer.check.residuals.primal <= state.options.tol else x
    answer = measured(state.problem, x, np.zeros(problem.m), np.zeros(problem.n), state.options.tol)
    return answer, moves, f"{remark}; x is feasible then, but that solve ended as {best.status}"


class Elastic:
    """The model with a variable for the move of each finite side, and the moves' cost for an objective."""

    def __init__(self, problem: Problem, x: Vector) -> None:
        self.original, n = problem, problem.n
        lowered, raised = np.flatnonzero(np.isfinite(problem.bl)), np.flatnonzero(np.isfinite(problem.bu))
        self.rows, self.signs = np.r_[lowered, raised], np.repeat([-1.0, 1.0], [len(lowered), len(raised)])
        sides, count = np.r_[problem.bl[lowered], problem.bu[raised]], len(self.rows)
        moves = sp.csc_array((-self.signs, (self.rows, np.arange(count))), shape=(problem.m, count))
        nonlinear = problem.nonlinear
        self.problem = Problem(
            Quadratic(None, np.r_[np.zeros(n), 1 / np.maximum(1, np.abs(sides))]),
            sp.hstack((problem.A, moves)),
            problem.bl,
            problem.bu,
            np.r_[problem.lo, np.zeros(count)],
            np.r_[problem.hi, np.full(count, np.inf)],
            x0=np.r_[x, np.zeros(count)],
            nonlinear=nonlinear and NonlinearRows(nonlinear.rows, _Padded(nonlinear.function, n, count)),
        )

    def moves(self, solution: Vector) -> Vector:
        """For each row, how far a side moves: down if it is the lower one."""
        return np.bincount(self.rows, self.signs * solution[self.original.n :], self.original.m).astype(float)


def _repaired(problem: Problem, moves: Vector) -> Problem:
    """The model with its sides moved. An equality stays one, since a least move leaves it no slack."""
    moved, equal = copy.copy(problem), problem.bl == problem.bu
    moved.bl = problem.bl + np.where(equal, moves, np.minimum(moves, 0))
    moved.bu = problem.bu + np.where(equal, moves, np.maximum(moves, 0))
    return moved


def _solve(state: SolveState, problem: Problem, options: Options) -> tuple[SolveState, Verdict]:
    """Solve another model, sharing this solve's clock and counts."""
    other = SolveState(problem, replace(options, starts=1), None, None, state.clock, state)
    return other, solve_model(other)[0]


class _Padded(VectorFunction):
    """A function of the first n variables, among more."""

    def __init__(self, function: VectorFunction, n: int, more: int) -> None:
        self.function, self.n, self.more = function, n, more
        self.size, self.has_hessian_product = function.size, function.has_hessian_product
        self.hessian_entries, self.is_expression = function.hessian_entries, function.is_expression

    def value(self, x: Vector) -> Vector:
        return self.function.value(x[: self.n].copy())

    def jacobian(self, x: Vector) -> Sparse:
        J = self.function.jacobian(x[: self.n].copy())
        return Sparse(J.rows, len(x), np.pad(J.indptr, (0, self.more), "edge"), J.indices, J.data)

    def hessian(self, x: Vector, weights: Vector) -> Sparse:
        H = self.function.hessian(x[: self.n].copy(), weights)
        return Sparse(len(x), len(x), np.pad(H.indptr, (0, self.more), "edge"), H.indices, H.data)

    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        product = self.function.hessian_product(x[: self.n].copy(), weights, v[: self.n].copy())
        return np.pad(product, (0, self.more))

    def explain_failure(self, x: Vector) -> str:
        return self.function.explain_failure(x[: self.n].copy())
