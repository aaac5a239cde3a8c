"""pasa: min f(x) subject to bl ≤ Ax ≤ bu and lo ≤ x ≤ hi, solved exactly on the active set.

This package is the whole public surface. The code is in `solver` and `io_formats`, whose names work too.
"""

from typing import TYPE_CHECKING

from pasa.shadowing import refuse_hidden

refuse_hidden("solver", "io_formats")

import solver  # noqa: E402
from io_formats import ReadError, ReadWarning, read_model  # noqa: E402
from pasa.modelling import model  # noqa: E402
from pasa.pyomo_backend import register_with_pyomo  # noqa: E402
from solver import Problem, Quadratic, Result, Solver, Start, Status, solve  # noqa: E402
from solver.result import Derivative, NoDerivative  # noqa: E402

__all__ = [
    "Derivative",
    "NoDerivative",
    "Problem",
    "Quadratic",
    "ReadError",
    "ReadWarning",
    "Result",
    "Solver",
    "Start",
    "Status",
    "least_squares",
    "minimize",
    "model",
    "read_model",
    "register_with_cvxpy",
    "register_with_pyomo",
    "register_with_qpsolvers",
    "solve",
    "solve_problem",
]

if TYPE_CHECKING:
    from solver import CvxpySolver as CvxpySolver  # not in `__all__`, since CVXPY is optional
    from solver import least_squares, minimize, register_with_cvxpy, register_with_qpsolvers, solve_problem

    __version__: str
else:

    def __getattr__(name: str) -> object:
        """The clients come when they are asked for, as SciPy's `optimize` is slow to import."""
        if name == "__version__":
            from importlib.metadata import version

            return version("pasa")
        if name not in (*__all__, "CvxpySolver"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(solver, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
