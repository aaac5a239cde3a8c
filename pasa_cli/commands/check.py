"""`pasa check`: verify a solution file against the model, trusting nothing that it says."""

import math
from typing import Any

import click
import numpy as np

from io_formats.solutions.named import NamedSolution, Values, in_order, strangers
from io_formats.solutions.reading import read_solution
from pasa_cli import flags, inputs, messages
from pasa_cli.exit_codes import FAILED
from pasa_cli.report import Fact, print_facts
from pasa_cli.verification import Finding, place_name, verify_infeasible, verify_optimal, verify_unbounded
from solver import Problem, Status, solve
from solver.arrays import Vector
from solver.checks.residuals import value_as_written
from solver.log.words import counted
from solver.nonsmooth.subgradient import check_at_kinks


@click.command("check", short_help="Verify a solution or a certificate.")
@click.argument("model", type=flags.PATH)
@click.argument("solution", type=flags.PATH)
@flags.solver_flags(only=("tol",))
@flags.set_values
@flags.relax
def command(model: str, solution: str, tol: float, values: dict[str, Any], relax: bool) -> int:
    """Recompute the residuals of SOLUTION on MODEL and try to refute it, or test its certificate.

    SOLUTION is pasa's JSON or text, or a .sol file of HiGHS or Gurobi. Without duals only feasibility is
    checked. The exit code is 0 if it holds, else 1.

    \b
    Examples:
      pasa check portfolio.qps portfolio.sol
      pasa solve portfolio.qps -q | pasa check portfolio.qps - --tol 1e-9
    """
    inputs.refuse_two_from_stdin(model, solution)
    problem, claimed = inputs.load_model(model, relax=relax, values=values), read_solution(solution)
    if unset := [name for name in claimed.settings if name not in values]:
        messages.warn(f"the solution was found with --set {unset[0]}=..., which this check is not given")
    facts, finding = _examine(problem, claimed, tol)
    print_facts([*facts, ("holds" if finding.holds else "fails", finding.reason)])
    return 0 if finding.holds else FAILED


def _examine(problem: Problem, claimed: NamedSolution, tol: float) -> tuple[list[Fact], Finding]:
    if claimed.status == Status.INFEASIBLE:
        return [], verify_infeasible(problem, _zero_filled(claimed.multipliers, problem.row_names, "row"))
    _warn_of_strangers(claimed.x, problem.variable_names, "variable")
    x = in_order(claimed.x, problem.variable_names)
    if not np.isfinite(x).all():
        lacking = np.flatnonzero(~np.isfinite(x))
        others = f" and {len(lacking) - 1:,} more" if len(lacking) > 1 else ""
        return [], Finding(False, f"there is no finite value for {place_name(problem, lacking[0])}{others}")
    if claimed.status == Status.UNBOUNDED:
        direction = _zero_filled(claimed.direction, problem.variable_names, "variable")
        return [], verify_unbounded(problem, x, direction, tol)
    return _examine_point(problem, claimed, x, tol)


def _examine_point(
    problem: Problem, claimed: NamedSolution, x: Vector, tol: float
) -> tuple[list[Fact], Finding]:
    y = _zero_filled(claimed.row_duals, problem.row_names, "row")
    z = _zero_filled(claimed.bound_duals, problem.variable_names, "variable")
    has_duals = y is not None or z is not None
    if has_duals:
        y, z = np.zeros(problem.m) if y is None else y, np.zeros(problem.n) if z is None else z
    with np.errstate(all="ignore"):
        problem, answer = check_at_kinks(problem, x, y, z, tol, solve)
    measured = answer.check
    objective = measured.objective if has_duals else value_as_written(problem.objective, x)
    places = measured.worst_primal, measured.worst_dual, measured.worst_gap
    residuals = list(zip(measured.residuals._fields, measured.residuals, places, strict=True))

    facts, faults = [("objective", repr(float(objective)))], []
    for name, size, place in residuals if has_duals else residuals[:1]:
        where = f" at {place_name(problem, place)}" if place >= 0 and size != 0 else ""
        facts.append((name, f"{size:.2e}{where}"))
        if not size <= tol:
            faults.append(f"the {name} residual exceeds {tol:g}{where}")
    if not math.isfinite(objective):
        faults.append("f is not finite at this point")
    elif claimed.objective is not None and abs(claimed.objective - objective) > tol * max(1, abs(objective)):
        faults.append(f"the file gives the objective as {claimed.objective!r}")
    if faults:
        return facts, Finding(False, faults[0] + ("" if has_duals else " (the file has no duals)"))
    if has_duals:
        return facts, verify_optimal(problem, answer, tol)
    return facts, Finding(True, f"feasible to {tol:g}; with no duals, optimality is not checked")


def _zero_filled(values: Values | None, names: list[str], kind: str) -> Vector | None:
    """A multiplier that is left out is 0; the check is sound whatever the multipliers are."""
    if values is None:
        return None
    if kind == "row":
        _warn_of_strangers(values, names, kind)
    vector = in_order(values, names)
    return np.where(np.isnan(vector), 0.0, vector)


def _warn_of_strangers(values: Values, names: list[str], kind: str) -> None:
    if unknown := strangers(values, names):
        count = counted(len(unknown), kind)
        messages.warn(f"the solution has {count} that the model lacks, such as '{unknown[0]}'")
