"""pasa as a back end of qpsolvers: min ½ xᵀPx + qᵀx with Gx ≤ h, Ax = b and lb ≤ x ≤ ub."""

import time
from importlib import import_module
from typing import Any

import numpy as np
import qpsolvers
import scipy.sparse as sp

from solver.arrays import Vector, as_bounds, as_matrix, as_vector
from solver.driver import solve
from solver.model.objective import Quadratic
from solver.model.problem import Problem
from solver.run.result import Start, Status

NAME = "pasa"
TOL = 1e-9  # qpsolvers judges by absolute residuals, and its users ask for about 1e-8
NO_TIME = 1e-9  # a time limit has to be positive


def solve_problem(
    problem: qpsolvers.Problem, initvals: Any = None, verbose: bool = False, **options: Any
) -> qpsolvers.Solution:
    """Solve a qpsolvers.Problem, warm from `initvals` if given. `verbose` logs to the logger "pasa".

    The options are those of `solver.solve`; with no `tol` it aims at 1e-9. The multipliers have qpsolvers'
    signs, Px + q + Aᵀy + Gᵀz + z_box = 0, and `extras["result"]` is the whole `solver.Result`.
    """
    began = time.perf_counter()
    model, inequalities = _translate(problem)
    start = None if initvals is None else Start(as_vector("initvals", initvals, model.n))
    solution = qpsolvers.Solution(problem)
    solution.build_time = time.perf_counter() - began

    result = solve(model, start=start, verbose=verbose, **{"tol": TOL, **options})
    if result.status == Status.STALLED and "tol" not in options:
        # Data that were rounded to fewer digits cannot meet the aim, and then the usual tolerance applies.
        if options.get("time_limit") is not None:
            options["time_limit"] = max(options["time_limit"] - result.seconds, NO_TIME)
        result = solve(model, start=start, verbose=verbose, **options)
    solution.found = result.status == Status.OPTIMAL
    solution.x, solution.obj, solution.solve_time = result.x, result.objective, result.seconds
    solution.z, solution.y = np.split(0.0 - result.row_duals, [inequalities])
    solution.z_box = 0.0 - result.bound_duals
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


def _translate(problem: qpsolvers.Problem) -> tuple[Problem, int]:
    """The model, with G's rows above A's, and the number of G's. Errors name qpsolvers' arguments."""
    if not isinstance(problem, qpsolvers.Problem):
        raise ValueError(
            f"problem must be a qpsolvers.Problem, not {type(problem).__module__}.{type(problem).__name__}"
        )
    q = as_vector("q", problem.q)
    n = len(q)
    P = as_matrix("P", problem.P, n)
    if P.shape[0] != n:
        raise ValueError(f"P must have shape ({n}, {n}), but has shape {P.shape}")
    G, h = _rows("G", problem.G, "h", problem.h, n, finite=False)
    A, b = _rows("A", problem.A, "b", problem.b, n, finite=True)
    model = Problem(
        Quadratic(P, q),
        sp.vstack([G, A], format="csc") if len(h) and len(b) else G if len(h) else A,
        np.concatenate((np.full(len(h), -np.inf), b)),
        np.concatenate((h, b)),
        as_bounds("lb", problem.lb, n, -np.inf),
        as_bounds("ub", problem.ub, n, np.inf),
        row_names=[*(f"G[{i}]" for i in range(len(h))), *(f"A[{i}]" for i in range(len(b)))],
    )
    return model, len(h)


def _rows(name: str, matrix: Any, side_name: str, side: Any, n: int, *, finite: bool) -> tuple[Any, Vector]:
    if matrix is None and side is None:
        return None, np.zeros(0)
    if matrix is None or side is None:
        raise ValueError(f"{name} and {side_name} must be given together")
    rows = as_matrix(name, matrix, n)
    return rows, as_vector(side_name, side, rows.shape[0], finite=finite)
