"""The algorithms by name: where each lives, and what it needs of a model."""

from enum import IntEnum
from typing import NamedTuple

from solver.ingredients.context import Method
from solver.lazy import load
from solver.model.convexity import is_convex
from solver.model.lagrangian import has_hessian_matrix
from solver.model.problem import Problem, is_qp

MOST_BFGS = 1000  # variables, up to which a full BFGS matrix is factored in a hundredth of a second or so


class Curvature(IntEnum):
    """What an algorithm asks of the second derivatives."""

    NONE = 0
    PRODUCTS = 1
    MATRIX = 2


class Algorithm(NamedTuple):
    home: str  # it is imported when it is chosen, which keeps the command quick to start
    needs: Curvature
    takes_nonlinear_rows: bool = False
    resumes: bool = True  # whether it loses little by beginning anew from its iterate
    is_invariant: bool = False  # under a change of units, so that it needs no rescaling
    part_of: str | None = None  # the method that it serves, if it is not one itself


ALGORITHMS = {
    "pasa": Algorithm("pasa:pasa", Curvature.NONE),
    "lbfgs": Algorithm("lbfgs:lbfgs", Curvature.NONE),
    "npasa": Algorithm("npasa:npasa", Curvature.MATRIX),
    "npasa-cg": Algorithm("npasa:npasa_cg", Curvature.PRODUCTS),
    "npasa-scaled": Algorithm("npasa_scaled:npasa_scaled", Curvature.MATRIX),
    "genlin": Algorithm("genlin:genlin", Curvature.PRODUCTS),
    "betralin": Algorithm("genlin:betralin", Curvature.MATRIX),
    "gauss-newton": Algorithm("gauss_newton:gauss_newton", Curvature.NONE, is_invariant=True),
    "sqp": Algorithm("sqp.method:sqp", Curvature.NONE, takes_nonlinear_rows=True, is_invariant=True),
    "sleqp": Algorithm("sleqp.method:sleqp", Curvature.NONE, takes_nonlinear_rows=True),
    "barrier": Algorithm(
        "barrier.method:barrier", Curvature.MATRIX, takes_nonlinear_rows=True, resumes=False
    ),
    "pdhg": Algorithm("pdhg:pdhg", Curvature.NONE),
    "interior-point": Algorithm("convex_qp:interior_point", Curvature.MATRIX, part_of="npasa-scaled"),
    "polish": Algorithm("convex_qp:polish", Curvature.MATRIX, part_of="npasa-scaled"),
    "pivoting": Algorithm("convex_qp:pivoting", Curvature.NONE, part_of="npasa-scaled"),
    "dual-simplex": Algorithm("dual_simplex:dual_simplex", Curvature.NONE, part_of="npasa-scaled"),
    "newton": Algorithm("newton:newton", Curvature.MATRIX, takes_nonlinear_rows=True, resumes=False),
    "refinement": Algorithm("convex_qp:refinement", Curvature.MATRIX, part_of="npasa-scaled"),
}


def lack(name: str, problem: Problem) -> str | None:
    """Why the method cannot take the model. Asking for the Hessian as a matrix plans it."""
    entry, f, rows = ALGORITHMS[name], problem.objective, problem.nonlinear
    if name == "lbfgs" and problem.m > 0:
        return f"takes bounds only, and the model has the row {problem.row_names[0]}"
    if name == "pdhg" and not (is_qp(problem) and is_convex(problem)):
        return "takes LPs and convex QPs only"
    if rows is not None and not entry.takes_nonlinear_rows:
        return f"takes linear rows only, and row {problem.row_names[rows.rows[0]]} is nonlinear"
    if name == "gauss-newton" and (problem.maximize or f.sum_of_squares() is None):
        return "takes a minimized sum of squares that is not quadratic, and this objective is none"
    if name == "sqp" and problem.n > MOST_BFGS:
        return f"keeps a dense matrix, for which {problem.n:,} variables are too many"
    if entry.needs == Curvature.MATRIX and not (name == "barrier" and problem.n <= MOST_BFGS):
        if f.hessian_entries is None:
            return "needs the Hessian as a matrix, and this objective's is not given or is too dense to form"
        if not has_hessian_matrix(problem):
            return "needs the Hessian as a matrix, and the rows' is not given or is too dense to form"
    if entry.needs == Curvature.PRODUCTS and not f.has_hessian_product:
        return "needs second derivatives, and this objective has none"
    return None


def imported(name: str) -> Method:
    module, _, function = ALGORITHMS[name].home.partition(":")
    method: Method = getattr(load(f"solver.methods.{module}"), function)
    return method
