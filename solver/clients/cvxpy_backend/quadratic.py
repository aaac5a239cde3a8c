"""CVXPY's interface for LPs and QPs, which poses min ½ xᵀPx + qᵀx with Ax = b and Fx ≤ g."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import SolverError, settings
from cvxpy.constraints import PSD
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from solver.arrays import Vector
from solver.clients.cvxpy_backend.common import NAME, Identity, statistics, status_of
from solver.clients.cvxpy_backend.registry import register_nonlinear
from solver.clients.cvxpy_backend.singleton_rows import SingletonRows
from solver.driver import solve
from solver.model.objective import Quadratic
from solver.model.problem import Problem
from solver.options import Options
from solver.result import Result, Status


class CvxpySolver(Identity, QpSolver):
    """`problem.solve(solver=pasa.CvxpySolver(), **options)`, with the options of `pasa.solve`.

    `method` is given here, since CVXPY's `solve` keeps that keyword for itself. Afterwards
    `problem.solver_stats.extra_stats` is the whole `pasa.Result`.
    """

    method = "auto"

    def __init__(self, *, method: str = "auto") -> None:
        super().__init__()
        self.method = Options(method=method).method

    def __eq__(self, other: object) -> bool:
        """CVXPY compiles the problem anew, and forgets the last solution, for a solver that is not equal."""
        return isinstance(other, CvxpySolver) and (type(other), other.method) == (type(self), self.method)

    def __hash__(self) -> int:
        return hash((NAME, self.method))

    def lower(self) -> str:
        """With `nlp=True` CVXPY takes the solver for a name, and looks up its `lower()`."""
        return register_nonlinear(self.method)

    def can_solve(self, problem_form: Any) -> bool:
        """CVXPY asks this only of a solver that the user has named, and its own refusal gives no reason."""
        if problem_form.is_mixed_integer():
            raise SolverError(f"The solver {NAME} takes no integer or boolean variables.")
        if super().can_solve(problem_form):
            return True
        if PSD in problem_form.cones():
            raise SolverError(f"The solver {NAME} takes no semidefinite cones, with or without nlp=True.")
        raise SolverError(
            f"The problem is not an LP or a QP, so the solver {NAME} needs CVXPY's nonlinear interface: "
            "pass nlp=True to solve."
        )

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> tuple[Result, Vector | None]:
        """The result, and the multipliers of CVXPY's rows: the duals, or a Farkas certificate."""
        b, g = data[settings.B], data[settings.G]
        posed = Problem(
            Quadratic(data[settings.P], data[settings.Q]),
            sp.vstack((data[settings.A], data[settings.F]), format="csc"),
            np.concatenate((b, np.full(len(g), -np.inf))),
            np.concatenate((b, g)),
        )
        options = {"method": self.method, **solver_opts}
        options.pop("use_quad_obj", None)  # CVXPY leaves this option of its own among the solver's
        rows, cache = SingletonRows(posed, options), {} if solver_cache is None else solver_cache
        start = rows.start(*cache[NAME]) if warm_start and NAME in cache else None
        result = solve(rows.problem, start=start, verbose=verbose, **options)
        if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            proof = result.certificate if result.status == Status.INFEASIBLE else None
            return result, None if proof is None else rows.certificate(proof)
        multipliers = rows.multipliers(result.row_duals, result.bound_duals)
        if result.status == Status.OPTIMAL:
            cache[NAME] = result.x.copy(), multipliers
        return result, multipliers

    def invert(self, solution: tuple[Result, Vector | None], inverse_data: Any) -> Solution:
        result, multipliers = solution
        status, duals = status_of(result), None
        if multipliers is not None:  # CVXPY's signs are the opposite of ours
            constraints = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]]
            duals = utilities.get_dual_values(0.0 - multipliers, utilities.extract_dual_value, constraints)
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, statistics(result), duals)
        objective = result.objective + inverse_data[settings.OFFSET]
        values = {inverse_data[self.VAR_ID]: result.x.copy()}
        return Solution(status, objective, values, duals, statistics(result))
