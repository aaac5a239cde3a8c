"""The least moves of the rows' sides that make a model feasible: min Σ |move| / max(1, |side|)."""

import copy
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from solver.arrays import Vector
from solver.checks.certificates import crossed_bounds
from solver.linalg.sparse import Sparse
from solver.methods.selection import load_method
from solver.model.objective import NonlinearRows, Quadratic, VectorFunction
from solver.model.problem import Problem
from solver.postoptimal.vertex import find_vertex
from solver.presolve.model import Model
from solver.run.books import Answer, Run
from solver.run.options import Options
from solver.run.result import Status
from solver.run.verdict import Verdict, reach_verdict
from solver.watch import OutOfTime


def find_repair(run: Run, nearest: Answer) -> tuple[Answer, Vector | None, str]:
    """The best point after the moves, the moves, and what the message should add."""
    problem = run.problem
    if crossed_bounds(problem):
        return nearest, None, "no move of one side of a row repairs that"
    run.remark("repair: looking for the least moves of the rows' sides")
    elastic = Elastic(problem, nearest.x)
    search, least = _solve(run, elastic.problem, replace(run.options, method="auto", max_iter=None))
    if least.status != Status.OPTIMAL:
        return nearest, None, f"the search for a repair ended as {least.status}"
    solution = least.answer
    if problem.nonlinear is None:  # a vertex moves few rows
        with suppress(OutOfTime, KeyboardInterrupt):
            solution = find_vertex(search, solution)[0] or solution
    moves, x = elastic.moves(solution.x), solution.x[: problem.n].copy()

    run.remark("repair: solving the model after them")
    moved = _repaired(problem, moves)
    moved.x0 = x
    best = _solve(run, moved, run.options)[1]
    count = np.count_nonzero(moves)
    remark = f"they can once {count:,} {'row moves its side' if count == 1 else 'rows move their sides'}"
    if best.status == Status.OPTIMAL:
        return run.measured(*best.answer[:3]), moves, f"{remark}, and x is the solution then"
    x = best.answer.x if best.answer.check.residuals.primal <= run.options.tol else x
    answer = run.measured(x, np.zeros(problem.m), np.zeros(problem.n))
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
    """The moves are least, so an equality can hold only at its new side, and stays an equality."""
    moved, equal = copy.copy(problem), problem.bl == problem.bu
    moved.bl = problem.bl + np.where(equal, moves, np.minimum(moves, 0))
    moved.bu = problem.bu + np.where(equal, moves, np.maximum(moves, 0))
    return moved


def _solve(run: Run, problem: Problem, options: Options) -> tuple[Run, Verdict]:
    """Another model, on this run's clock and books."""
    other = Run(problem, options, None, None, run.watch)
    method = load_method(options.method, problem)
    verdict = reach_verdict(
        other, method, lambda other: other.prepare(Model(problem, options.presolve, other.watch))
    )
    run.add_effort(other)
    return other, verdict


class _Padded(VectorFunction):
    """A function of the first n variables, among more."""

    def __init__(self, function: VectorFunction, n: int, more: int) -> None:
        self.function, self.n, self.more = function, n, more
        self.size, self.has_hessian_product = function.size, function.has_hessian_product
        self.hessian_entries = function.hessian_entries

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
