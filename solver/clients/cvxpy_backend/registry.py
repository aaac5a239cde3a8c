"""CVXPY's tables of solvers by name. They are no public interface, so each use is checked.

Its default solver comes from another list, `INSTALLED_SOLVERS`, which is left alone.
"""

from typing import Any

import cvxpy
from cvxpy.reductions.solvers import defines

from solver.clients.cvxpy_backend.common import NAME


def register_quadratic(solver: Any) -> None:
    _table("SOLVER_MAP_QP")[NAME] = solver


def register_nonlinear(method: str = "auto") -> str:
    """Return the name of the variant that runs `method`. CVXPY looks variants up in lower case."""
    solvers, variants = _table("SOLVER_MAP_NLP"), _table("NLP_SOLVER_VARIANTS")
    from solver.clients.cvxpy_backend.nonlinear import NonlinearSolver

    variant = (NAME if method == "auto" else f"{NAME}_{method}").lower()
    solvers[NAME], variants[variant] = NonlinearSolver(), (NAME, {"method": method})
    return variant


def _table(name: str) -> dict[str, Any]:
    if not isinstance(table := getattr(defines, name, None), dict):
        raise ImportError(
            f"CVXPY {cvxpy.__version__} has no table {name}, through which pasa registers with CVXPY 1.9; "
            "for an LP or a QP, pass solver=pasa.CvxpySolver()"
        )
    return table
