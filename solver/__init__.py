"""Minimize a smooth function over a polyhedron by two-phase active set methods."""

from importlib import import_module
from typing import TYPE_CHECKING

from solver.driver import solve
from solver.model.objective import Quadratic
from solver.model.problem import Problem
from solver.resolving import Solver
from solver.result import Result, Start, Status

__all__ = [
    "Problem",
    "Quadratic",
    "Result",
    "Solver",
    "Start",
    "Status",
    "least_squares",
    "minimize",
    "register_with_cvxpy",
    "register_with_qpsolvers",
    "solve",
    "solve_problem",
]

if TYPE_CHECKING:
    from solver.clients.cvxpy_backend import register_with_cvxpy

    # Not in `__all__`, since it needs CVXPY, which is optional.
    from solver.clients.cvxpy_backend.quadratic import CvxpySolver as CvxpySolver
    from solver.clients.least_squares import least_squares
    from solver.clients.qpsolvers_backend import register_with_qpsolvers, solve_problem
    from solver.clients.scipy_method import minimize
else:
    # scipy.optimize and qpsolvers take longer to import than a small model takes to solve.
    _LAZY = {
        "CvxpySolver": "solver.clients.cvxpy_backend.quadratic",
        "least_squares": "solver.clients.least_squares",
        "minimize": "solver.clients.scipy_method",
        "register_with_cvxpy": "solver.clients.cvxpy_backend",
        "register_with_qpsolvers": "solver.clients.qpsolvers_backend",
        "solve_problem": "solver.clients.qpsolvers_backend",
    }

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_LAZY[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
