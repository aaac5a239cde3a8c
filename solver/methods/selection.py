"""Which method runs on a model."""

from importlib import import_module

from solver.model.problem import Problem
from solver.run.books import Curvature, Method
from solver.run.result import UnsuitableMethod

# Where each method lives. They are imported when chosen, which keeps the command quick to start.
HOMES = {
    "pasa": "solver.methods.pasa:pasa",
    "npasa": "solver.methods.npasa:npasa",
    "npasa-cg": "solver.methods.npasa:npasa_cg",
    "npasa-scaled": "solver.methods.npasa_scaled:npasa_scaled",
    "genlin": "solver.methods.genlin:genlin",
    "betralin": "solver.methods.genlin:betralin",
    "barrier": "solver.methods.barrier:barrier",
    "sleqp": "solver.methods.sleqp:sleqp",
}
NEED_HESSIAN = ("npasa", "npasa-scaled", "betralin", "barrier")
NEED_HESSIAN_PRODUCT = ("npasa-cg", "genlin")


def choose_method(problem: Problem) -> str:
    """The method that `auto` stands for."""
    if problem.nonlinear is not None:
        return "sleqp"
    if problem.objective.hessian_entries is not None:
        return "npasa-scaled"
    return "npasa-cg" if problem.objective.has_hessian_product else "pasa"


def load_method(name: str, problem: Problem) -> Method:
    """The method of that name, or UnsuitableMethod if it cannot take the model."""
    f, lack = problem.objective, None
    if problem.nonlinear is not None and name not in ("sleqp", "barrier"):
        lack = f"takes linear rows only, and row {problem.row_names[problem.nonlinear.rows[0]]} is nonlinear"
    elif name in NEED_HESSIAN and f.hessian_entries is None:
        lack = "needs the Hessian as a matrix, and this objective's is not given or is too dense to form"
    elif name in NEED_HESSIAN_PRODUCT and not f.has_hessian_product:
        lack = "needs second derivatives, and this objective has none"
    if lack is not None:
        raise UnsuitableMethod(f"method {name} {lack}; use {choose_method(problem)}")
    module, _, function = HOMES[name].partition(":")
    return Method(
        name, getattr(import_module(module), function), _curvature(name, problem), name != "barrier"
    )


def _curvature(name: str, problem: Problem) -> Curvature:
    if name in NEED_HESSIAN:
        return Curvature.MATRIX
    return Curvature.PRODUCTS if name != "pasa" and problem.objective.has_hessian_product else Curvature.NONE
