"""`pasa info`: what a model is like, without solving it."""

import math
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from io_formats.output import STANDARD_OUTPUT, write_text
from io_formats.solutions.writing import to_json
from pasa_cli import flags, inputs
from pasa_cli.report import Fact, print_facts
from pasa_cli.settings import Values
from solver import Problem, Quadratic
from solver.arrays import Vector
from solver.log.words import counted, objective_kind

# Past these, rounding errors come within reach of the default tolerance.
WIDE_RATIO = 1e9
LARGE = 1e9
TINY = 1e-9

MOST_NAMES = 20
BOUND_KINDS = ("free", "lower", "upper", "boxed", "fixed")
ROW_KINDS = ("free", "lower", "upper", "ranged", "equality")
RANGE_LABELS = {"A": "A", "Q": "Q", "c": "c", "row_bounds": "row bounds", "bounds": "bounds"}


@click.command("info", short_help="Describe a model without solving it.")
@click.argument("model", type=flags.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print the description as JSON.")
@flags.set_values
@flags.relax
def command(model: str, as_json: bool, values: Values, relax: bool) -> int:
    """Show MODEL's sizes, kinds of rows and bounds, convexity, coefficient ranges, and the method that
    auto would pick.

    \b
    Examples:
      pasa info portfolio.qps
      pasa info portfolio.qps --json | jq .convex
    """
    description = _describe(inputs.load_model(model, relax=relax, values=values))
    if as_json:
        write_text(STANDARD_OUTPUT, [to_json(description, indent=2), "\n"])
    else:
        print_facts(_facts(description))
    return 0


def _describe(problem: Problem) -> dict[str, Any]:
    from solver.model.convexity import is_convex
    from solver.strategy.choices import first_method
    from solver.strategy.reformulation import lifted

    convex = is_convex(problem)
    ranges = {key: _magnitudes(values) for key, values in _coefficients(problem).items()}
    return {
        "name": problem.name,
        "n": problem.n,
        "m": problem.m,
        "sense": "maximize" if problem.maximize else "minimize",
        "objective": objective_kind(problem),
        "convex": None if convex is None else bool(convex),
        "method": first_method("auto", lifting.lifted if (lifting := lifted(problem)) else problem).method,
        "variables": _kinds(problem.lo, problem.hi, BOUND_KINDS),
        "rows": _kinds(problem.bl, problem.bu, ROW_KINDS),
        "nonlinear_rows": 0 if problem.nonlinear is None else len(problem.nonlinear.rows),
        "nonzeros": {"A": problem.A.nnz, "hessian": problem.objective.hessian_entries},
        "ranges": ranges,
        "parameters": [] if problem.formulation is None else list(problem.formulation.parameters),
        "warnings": [*_scaling_warnings(ranges), *_structure_warnings(problem)],
    }


def _coefficients(problem: Problem) -> dict[str, Vector]:
    f, nothing = problem.objective, np.empty(0)
    return {
        "A": problem.A.data,
        "Q": f.Q.data if isinstance(f, Quadratic) else nothing,
        "c": f.c if isinstance(f, Quadratic) else nothing,
        "row_bounds": np.r_[problem.bl, problem.bu],
        "bounds": np.r_[problem.lo, problem.hi],
    }


def _magnitudes(values: Vector) -> list[float] | None:
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    return [float(sizes.min()), float(sizes.max())] if len(sizes) else None


def _kinds(lower: Vector, upper: Vector, names: tuple[str, ...]) -> dict[str, int]:
    kind = np.where(lower == upper, 4, np.isfinite(lower) + 2 * np.isfinite(upper))
    return dict(zip(names, np.bincount(kind, minlength=len(names)).tolist(), strict=True))


def _scaling_warnings(ranges: dict[str, list[float] | None]) -> Iterator[str]:
    for key, sizes in ranges.items():
        if sizes is None:
            continue
        smallest, largest = sizes
        what = f"the {RANGE_LABELS[key]}" if key.endswith("bounds") else f"the entries of {key}"
        if largest > LARGE and key.endswith("bounds"):
            yield f"{what} reach {largest:.1e}; leave out any that stands for infinity, or rescale"
        elif largest / WIDE_RATIO > smallest:
            orders = math.log10(largest) - math.log10(smallest)
            yield f"{what} span {orders:.0f} orders of magnitude; rescale, or drop the tiny ones"
        elif largest > LARGE or largest < TINY:
            yield f"{what} are {'large' if largest > LARGE else 'tiny'} ({largest:.1e}); rescale them"


def _structure_warnings(problem: Problem) -> Iterator[str]:
    from solver.checks.rays import crossed_bounds

    if crossed := crossed_bounds(problem):
        yield f"the model is infeasible: {crossed}"
    entries = np.bincount(problem.A.indices, minlength=problem.m)
    if problem.nonlinear is not None:
        entries[problem.nonlinear.rows] += 1
    if len(empty := np.flatnonzero(entries == 0)):
        yield f"{counted(len(empty), 'empty row')}, such as {problem.row_names[empty[0]]}"


def _facts(model: dict[str, Any]) -> Iterator[Fact]:
    def total(counts: dict[str, int]) -> str:
        parts = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
        return f"{sum(counts.values()):,}" + (f": {parts}" if parts else "")

    def filled(entries: int, places: int) -> str:
        return f"{entries:,}" + (f" ({100 * entries / places:.3g}% dense)" if entries else "")

    yield "name", model["name"]
    yield "objective", f"{model['sense']}, {model['objective']}"
    yield "convex", {True: "yes", False: "no", None: "not known"}[model["convex"]]
    yield "variables", total(model["variables"])
    yield "rows", total(model["rows"])
    if model["nonlinear_rows"]:
        yield "nonlinear", counted(model["nonlinear_rows"], "row")
    yield "nonzeros", "A " + filled(model["nonzeros"]["A"], model["m"] * model["n"])
    if model["nonzeros"]["hessian"]:
        yield "nonzeros", "Hessian " + filled(model["nonzeros"]["hessian"], model["n"] ** 2)
    for key, sizes in model["ranges"].items():
        if sizes:
            yield "range", f"{RANGE_LABELS[key]:10}  {sizes[0]:.1e} to {sizes[1]:.1e}"
    if names := model["parameters"]:
        yield "parameters", ", ".join(names[:MOST_NAMES]) + ", ..." * (len(names) > MOST_NAMES)
    yield "method", model["method"]
    yield from (("warning", warning) for warning in model["warnings"])
