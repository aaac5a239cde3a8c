"""Feasibility relaxation: the least moves of the rows' sides, min Σ |move| / max(1, |side|)."""

import copy
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from solver.analysis.vertex import recomputed
from solver.arrays import Vector
from solver.certificates.iis import generic_costs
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


def find_repair(
    state: SolveState, nearest: Answer, announce: Callable[[str], None]
) -> tuple[Answer, Vector | None, str]:
    """The best point after the moves, the moves, and what the message should add."""
    problem = state.problem
    if crossed_bounds(problem):
        return nearest, None, "no move of one side of a row repairs that"
    announce("repair: looking for the least moves of the rows' sides")
    elastic = Elastic(problem, nearest.x)
    options = replace(state.options, method="auto", max_iter=None)
    search, least = _solve(state, elastic.problem, options)
    if least.status != Status.OPTIMAL:
        return nearest, None, f"the search for a repair ended as {least.status}"
    solution = least.answer
    if problem.nonlinear is None and np.count_nonzero(solution.x[problem.n :]) > 1:
        announce("repair: choosing among the least ones")
        fewest = _solve(state, elastic.tie_break(solution), options)[1]
        cost = elastic.problem.objective.value
        if fewest.status == Status.OPTIMAL and cost(fewest.answer.x) <= cost(solution.x) * (1 + options.tol):
            solution = measured(elastic.problem, fewest.answer.x, solution.y, solution.z, options.tol)
    if problem.nonlinear is None:
        with suppress(OutOfTime, KeyboardInterrupt):
            solution = recomputed(search, solution)
    moves, x = elastic.moves(solution.x), solution.x[: problem.n].copy()

    announce("repair: solving the model after them")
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
        nonlinear, self.weights = problem.nonlinear, np.r_[np.zeros(n), 1 / np.maximum(1, np.abs(sides))]
        self.problem = Problem(
            Quadratic(None, self.weights),
            sp.hstack((problem.A, moves)),
            problem.bl,
            problem.bu,
            np.r_[problem.lo, np.zeros(count)],
            np.r_[problem.hi, np.full(count, np.inf)],
            x0=np.r_[x, np.zeros(count)],
            nonlinear=nonlinear and NonlinearRows(nonlinear.rows, _Padded(nonlinear.function, n, count)),
        )

    def tie_break(self, least: Answer) -> Problem:
        """The LP of a generic cost on the optimal face. Its moves are those of a vertex, and so are few.

        A crossover would take a pivot for each move that vanishes, and on a chain each passes over all rows.
        """
        face, n, (x, y, z, _) = self.problem.copy(), self.original.n, least
        is_fixed = ((x == face.lo) | (x == face.hi)) & ((z != 0) | (np.arange(face.n) >= n))
        face.lo, face.hi = np.where(is_fixed, x, face.lo), np.where(is_fixed, x, face.hi)
        side = np.where(y > 0, face.bl, face.bu)
        binds = (y != 0) & np.isfinite(side)
        face.bl, face.bu = np.where(binds, side, face.bl), np.where(binds, side, face.bu)
        face.objective = Quadratic(None, self.weights * generic_costs(face.n))
        return face

    def moves(self, solution: Vector) -> Vector:
        """For each row, how far a side moves: down if it is the lower one."""
        n, m = self.original.n, self.original.m
        moves = np.bincount(self.rows, self.signs * solution[n:], m).astype(float)
        # The sixteenth digit is the solve's rounding, and would show a move of 10 as 9.999999999999998.
        moves[moves != 0] = [float(f"{move:.15g}") for move in moves[moves != 0]]
        return moves


def _repaired(problem: Problem, moves: Vector) -> Problem:
    """The model with its sides moved. One side of an equality moves alone, which gives its dual a sign."""
    moved = copy.copy(problem)
    moved.bl, moved.bu = problem.bl + np.minimum(moves, 0), problem.bu + np.maximum(moves, 0)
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
