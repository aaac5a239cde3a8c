"""The methods by name: where each lives, and what it needs of a model."""

from collections.abc import Iterator
from importlib import import_module
from typing import NamedTuple

from solver.model.problem import Problem
from solver.run.books import Method, Run, Step
from solver.run.own_units import Curvature, in_own_units


class Entry(NamedTuple):
    home: str  # a method is imported when it is chosen, which keeps the command quick to start
    needs: Curvature
    takes_nonlinear_rows: bool = False
    resumes: bool = True  # whether it loses little by beginning anew from its iterate


CATALOGUE = {
    "pasa": Entry("pasa:pasa", Curvature.NONE),
    "npasa": Entry("npasa:npasa", Curvature.MATRIX),
    "npasa-cg": Entry("npasa:npasa_cg", Curvature.PRODUCTS),
    "npasa-scaled": Entry("npasa_scaled:npasa_scaled", Curvature.MATRIX),
    "genlin": Entry("genlin:genlin", Curvature.PRODUCTS),
    "betralin": Entry("genlin:betralin", Curvature.MATRIX),
    "sleqp": Entry("sleqp:sleqp", Curvature.NONE, takes_nonlinear_rows=True),
    "barrier": Entry("barrier:barrier", Curvature.MATRIX, takes_nonlinear_rows=True, resumes=False),
}


def lack(name: str, problem: Problem) -> str | None:
    """Why the method cannot take the model. Asking for the Hessian as a matrix plans it."""
    entry, f, rows = CATALOGUE[name], problem.objective, problem.nonlinear
    if rows is not None and not entry.takes_nonlinear_rows:
        return f"takes linear rows only, and row {problem.row_names[rows.rows[0]]} is nonlinear"
    if entry.needs == Curvature.MATRIX and f.hessian_entries is None:
        return "needs the Hessian as a matrix, and this objective's is not given or is too dense to form"
    if entry.needs == Curvature.MATRIX and rows is not None and rows.function.hessian_entries is None:
        return "needs the Hessian as a matrix, and the rows' is not given or is too dense to form"
    if entry.needs == Curvature.PRODUCTS and not f.has_hessian_product:
        return "needs second derivatives, and this objective has none"
    return None


def named(name: str, problem: Problem) -> Method:
    entry = CATALOGUE[name]
    module, _, function = entry.home.partition(":")
    iterate, uses = getattr(import_module(f"solver.methods.{module}"), function), entry.needs
    if name == "sleqp" and problem.objective.has_hessian_product:
        uses = Curvature.PRODUCTS

    def steps(run: Run) -> Iterator[Step]:
        run.method = name
        return in_own_units(run, iterate, uses, entry.resumes)

    return Method(name, steps)
