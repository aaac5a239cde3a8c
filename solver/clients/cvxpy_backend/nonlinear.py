"""CVXPY's nonlinear interface, `solve(nlp=True)`, which poses a problem of smooth expressions.

The problem is read here and not by the base class, which drops without a word what it does not know:
integrality, bounds that are parameters, and constraints such as `NonNeg` and `PSD`.
"""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy import settings
from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos, Zero
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.nlp_solvers.nlp_solver import NLPsolver

from solver.arrays import Indices, Vector
from solver.clients.cvxpy_backend.common import NAME, Identity, statistics, status_of
from solver.clients.cvxpy_backend.expressions import degree, with_constant_divisors
from solver.clients.cvxpy_backend.functions import Expressions, objective
from solver.clients.cvxpy_backend.singleton_rows import SingletonRows
from solver.driver import solve
from solver.model.objective import NonlinearRows
from solver.model.problem import Problem

EQUATIONS, INEQUALITIES = (Equality, Zero), (Inequality, NonNeg, NonPos)
BEST_OF = "all_objs_from_best_of"  # CVXPY adds this key to the best of several solutions


class NonlinearSolver(Identity, NLPsolver):
    def apply(self, problem: cp.Problem) -> tuple[Any, Any]:
        """Each constraint becomes c(x) = 0 or c(x) ≤ 0. The constant ones come first, and then the linear."""
        _check(problem)
        problem = with_constant_divisors(problem)
        variables = problem.variables()
        places = _places(variables)
        groups: tuple[list[Any], ...] = [], [], []
        for constraint in problem.constraints:
            if constraint.size:
                groups[int(min(degree(constraint.expr), 2))].append(constraint)
        constant, linear, curved = ([_left_side(c) for c in group] for group in groups)
        constraints = [constraint for group in groups for constraint in group]

        x0 = _joined(variables, lambda v: 0.0 if v.value is None else v.value)
        origin, at_origin = np.zeros(len(x0)), [_joined(constant, lambda expression: expression.value)]
        blocks, nonlinear = [sp.csc_array((len(at_origin[0]), len(x0)))], None
        if linear:
            rows = Expressions(linear, places)
            blocks.append(rows.jacobian(origin).to_scipy())
            at_origin.append(rows.value(origin))
        if curved:
            rows = Expressions(curved, places)
            nonlinear = NonlinearRows(sum(map(len, at_origin)) + np.arange(rows.size), rows)
            blocks.append(sp.csc_array((rows.size, len(x0))))
            at_origin.append(np.zeros(rows.size))
        bu = 0.0 - np.concatenate(at_origin)
        bl = np.where(_joined(constraints, lambda c: isinstance(c, EQUATIONS)), bu, -np.inf)
        lo, hi = _joined(variables, lambda v: _bound(v, 0)), _joined(variables, lambda v: _bound(v, 1))
        f, A = objective(problem.objective.expr, places), sp.vstack(blocks, format="csc")
        return Problem(f, A, bl, bu, lo, hi, x0=x0, nonlinear=nonlinear), (variables, constraints)

    def solve_via_data(
        self, data: Problem, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> dict[str, Any]:
        rows = SingletonRows(data, solver_opts)
        result = solve(rows.problem, verbose=verbose, **solver_opts)
        return {"result": result, "multipliers": rows.multipliers(result.row_duals, result.bound_duals)}

    def invert(self, solution: dict[str, Any], inverse_data: tuple[list[Any], list[Any]]) -> Solution:
        result, (variables, constraints) = solution["result"], inverse_data
        status, stats = status_of(result), statistics(result)
        if BEST_OF in solution:
            stats[settings.EXTRA_STATS] = {BEST_OF: solution[BEST_OF], "result": result}
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, stats)
        duals = _by_id(constraints, 0.0 - solution["multipliers"])  # CVXPY's signs are the opposite of ours
        return Solution(status, result.objective, _by_id(variables, result.x), duals, stats)


def _check(problem: cp.Problem) -> None:
    if problem.is_mixed_integer():
        raise cp.SolverError(f"The solver {NAME} takes no integer or boolean variables.")
    if any(leaf.is_complex() for leaf in (*problem.variables(), *problem.parameters(), *problem.constants())):
        raise cp.SolverError(f"With nlp=True, the solver {NAME} takes no complex numbers.")
    for constraint in problem.constraints:
        if not isinstance(constraint, EQUATIONS + INEQUALITIES):
            raise cp.SolverError(f"The solver {NAME} takes no {type(constraint).__name__} constraint.")


def _left_side(constraint: Any) -> Any:
    return -constraint.expr if isinstance(constraint, NonNeg) else constraint.expr


def _bound(variable: Any, side: int) -> Any:
    """The lower one for side 0, and the upper for 1. `get_bounds` leaves out those that are expressions."""
    bound, given = variable.get_bounds()[side], (variable.bounds or (None, None))[side]
    if not isinstance(given, cp.Expression):
        return bound
    return (np.maximum, np.minimum)[side](bound, np.asarray(given.value))


def _joined(parts: list[Any], entries: Any) -> Vector:
    """One vector of `entries(part)` for all parts, in CVXPY's order, which is by columns."""
    arrays = (np.broadcast_to(entries(part), part.shape).ravel(order="F") for part in parts)
    return np.concatenate([np.zeros(0), *arrays])


def _places(parts: list[Any]) -> dict[int, Indices]:
    ends = np.cumsum([part.size for part in parts])
    return {p.id: np.arange(end - p.size, end, dtype=np.int32) for p, end in zip(parts, ends, strict=True)}


def _by_id(parts: list[Any], vector: Vector) -> dict[int, Any]:
    places = _places(parts)
    return {part.id: vector[places[part.id]].reshape(part.shape, order="F") for part in parts}
