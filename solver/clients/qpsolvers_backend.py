"""pasa as a back end of qpsolvers: min ½ xᵀPx + qᵀx with Gx ≤ h, Ax = b and lb ≤ x ≤ ub."""

import time
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np
import qpsolvers

from solver.arrays import Vector, as_bounds, as_vector
from solver.buffers import negated
from solver.driver import solve
from solver.linalg.assembly import stacked
from solver.linalg.sparse import Sparse
from solver.model.matrices import as_shaped, as_sparse, symmetric_part
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.result import Start, Status

NAME = "pasa"
NO_SIDES = np.zeros(0)


def solve_problem(
    problem: qpsolvers.Problem, initvals: Any = None, verbose: bool = False, **options: Any
) -> qpsolvers.Solution:
    """Solve a qpsolvers.Problem, warm from `initvals` if given. `verbose` logs to the logger "pasa".

    The options are those of `solver.solve`. The multipliers have qpsolvers' signs,
    Px + q + Aᵀy + Gᵀz + z_box = 0, and `extras["result"]` is the whole `solver.Result`.
    """
    began = time.perf_counter()
    model = _Translated(problem)
    start = None if initvals is None else Start(as_vector("initvals", initvals, model.n))
    solution = qpsolvers.Solution(problem)
    solution.build_time = time.perf_counter() - began

    result = solve(model, start=start, verbose=verbose, **options)
    solution.found = result.status == Status.OPTIMAL
    solution.x, solution.obj, solution.solve_time = result.x, result.objective, result.seconds
    solution.z = negated(result.row_duals, 0, model.inequalities)
    solution.y = negated(result.row_duals, model.inequalities, model.m)
    solution.z_box = negated(result.bound_duals, 0, model.n)
    solution.extras = {"status": result.status, "result": result}
    return solution


def register_with_qpsolvers() -> None:
    """Make `solver="pasa"` work in qpsolvers' solve_qp, solve_ls and solve_problem, in this process."""
    # Before 4.11, the module that dispatches has a registry of its own.
    for home in (qpsolvers.solvers, import_module("qpsolvers.solve_problem")):
        home.solve_function[NAME] = solve_problem
    lists = qpsolvers.available_solvers, qpsolvers.solvers.available_solvers
    for names in (*lists, qpsolvers.dense_solvers, qpsolvers.sparse_solvers):
        if NAME not in names:
            names.append(NAME)


class _Translated(Problem):
    """The model, with G's rows above A's. Errors and conflicts name qpsolvers' arguments."""

    def __init__(self, problem: qpsolvers.Problem) -> None:
        if not isinstance(problem, qpsolvers.Problem):
            kind = type(problem)
            raise ValueError(f"problem must be a qpsolvers.Problem, not {kind.__module__}.{kind.__name__}")
        q = as_vector("q", problem.q)
        self.n = n = len(q)
        self.objective = QuadraticForm(symmetric_part(as_shaped("P", problem.P, n, n)), q, 0.0)
        G, h = _rows("G", problem.G, "h", problem.h, n, finite=False)
        A, b = _rows("A", problem.A, "b", problem.b, n, finite=True)
        self._A = stacked(G, A) if G and A else G or A or Sparse.zero(0, n)
        self.inequalities, self.m = len(h), len(h) + len(b)
        self.bl = as_bounds("b", None, self.m, -np.inf)
        if A is not None:
            self.bl[len(h) :] = as_bounds("b", b, len(b), np.inf)
        self.bu = as_bounds("h", h if A is None else np.concatenate((h, b)), self.m, np.inf)
        self.lo = as_bounds("lb", problem.lb, n, -np.inf)
        self.hi = as_bounds("ub", problem.ub, n, np.inf)
        self.x0, self.maximize, self.name, self.nonlinear = np.zeros(n), False, "", None

    @cached_property
    def row_names(self) -> list[str]:
        counts = ("G", self.inequalities), ("A", self.m - self.inequalities)
        return [f"{name}[{i}]" for name, count in counts for i in range(count)]


def _rows(name: str, matrix: Any, side_name: str, side: Any, n: int, *, finite: bool) -> tuple[Any, Vector]:
    if matrix is None and side is None:
        return None, NO_SIDES
    if matrix is None or side is None:
        raise ValueError(f"{name} and {side_name} must be given together")
    rows = as_sparse(name, matrix, n)
    return rows, as_vector(side_name, side, rows.rows, finite=finite)
