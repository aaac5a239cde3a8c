"""pasa as a solver of CVXPY, which poses min ½ xᵀPx + qᵀx with Ax = b and Fx ≤ g."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import settings
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

from solver.arrays import Vector
from solver.driver import solve
from solver.model.objective import Quadratic
from solver.model.problem import Problem
from solver.result import Result, Start, Status

NAME = "PASA"
STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    **dict.fromkeys((Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.INTERRUPTED), settings.USER_LIMIT),
}
CITATION = "pasa, after W. W. Hager and H. Zhang's polyhedral active set algorithm"


class CvxpySolver(QpSolver):
    """For LPs and QPs: `problem.solve(solver=solver.CvxpySolver(), **options)`, with the options of `solve`.

    `problem.solver_stats.extra_stats` is then the whole `solver.Result`.
    """

    def __eq__(self, other: object) -> bool:
        """CVXPY compiles the problem anew, and forgets the last solution, for a solver that is not equal."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(NAME)

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return CITATION

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Result:
        b, g = data[settings.B], data[settings.G]
        problem = Problem(
            Quadratic(data[settings.P], data[settings.Q]),
            sp.vstack((data[settings.A], data[settings.F]), format="csc"),
            np.concatenate((b, np.full(len(g), -np.inf))),
            np.concatenate((b, g)),
        )
        cache = {} if solver_cache is None else solver_cache
        # CVXPY leaves this option of its own among the solver's.
        options = {name: value for name, value in solver_opts.items() if name != "use_quad_obj"}
        result = solve(problem, start=cache.get(NAME) if warm_start else None, verbose=verbose, **options)
        if result.status == Status.OPTIMAL:
            cache[NAME] = Start(result.x.copy(), result.row_duals.copy(), result.bound_duals.copy())
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        status = STATUSES.get(solution.status, settings.SOLVER_ERROR)
        stats = {
            settings.SOLVE_TIME: solution.seconds,
            settings.NUM_ITERS: solution.iterations + solution.inner_iterations,
            settings.EXTRA_STATS: solution,
        }
        if status in settings.SOLUTION_PRESENT:
            objective = solution.objective + inverse_data[settings.OFFSET]
            duals = self._by_constraint(solution.row_duals, inverse_data)
            return Solution(status, objective, {inverse_data[self.VAR_ID]: solution.x.copy()}, duals, stats)
        proof = solution.certificate if solution.status == Status.INFEASIBLE else None
        return failure_solution(
            status, stats, None if proof is None else self._by_constraint(proof, inverse_data)
        )

    def _by_constraint(self, multipliers: Vector, inverse_data: Any) -> dict[int, Any]:
        """In CVXPY's signs, which are the opposite of ours."""
        constraints = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]]
        return utilities.get_dual_values(0.0 - multipliers, utilities.extract_dual_value, constraints)
