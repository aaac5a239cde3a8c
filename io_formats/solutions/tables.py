"""A result as tables, a line for each name, from which every layout of the solution is written."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from solver import Problem, Result, Status
from solver.arrays import Vector
from solver.result import ByName, Derivative

CHUNK = 1 << 15  # entries formatted at a time, which bounds the memory
ROUNDING = 1e-9  # a row this close to a side, relative to its terms, is at that side


class Asked(NamedTuple):
    """What the command line adds to a result."""

    settings: Mapping[str, Any] = {}  # the values of --set, as JSON has them
    derivatives: Mapping[str, Derivative | str] = {}  # by parameter: its rates, or why there are none


NOTHING_ASKED = Asked()


class Table(NamedTuple):
    """The lines of one kind. Each column is an array, of floats or of words."""

    kind: str
    names: list[str]
    columns: dict[str, Any]

    def take(self, kept: Any) -> "Table":
        columns = {title: column[kept] for title, column in self.columns.items()}
        return Table(self.kind, [self.names[index] for index in kept], columns)

    def chunks(self) -> list[slice]:
        return [slice(first, first + CHUNK) for first in range(0, len(self.names), CHUNK)]


def tables(problem: Problem, result: Result, asked: Asked = NOTHING_ASKED) -> list[Table]:
    """The reports, the variables, the rows, and what else the result has, less those that are empty."""
    found = (
        reports(result),
        *variables_and_rows(problem, result),
        certificate(problem, result),
        *answers(problem, result).values(),
        *derivative_tables(problem, asked),
    )
    return [table for table in found if table and table.names]


def wide_tables(problem: Problem, result: Result, asked: Asked) -> tuple[Table, Table, Table]:
    """The variables, the rows and the reports, with their ranges, moves and rates as further columns."""
    variables, rows = variables_and_rows(problem, result)
    for table, ranges in ((variables, result.cost_ranges), (rows, result.side_ranges)):
        if ranges is not None:
            table.columns.update(lowest=ranges[:, 0], highest=ranges[:, 1])
    if result.repair is not None:
        rows.columns["move"] = result.repair
    reported = reports(result)
    for table, rates in zip((reported, variables, rows), derivative_tables(problem, asked), strict=False):
        table.columns.update(rates.columns)
    return variables, rows, reported


def reports(result: ByName) -> Table:
    """An array has a line for each entry, named as those of a variable are."""
    if not result.report:
        return Table("report", [], {"value": np.zeros(0)})
    from io_formats.json_model.labels import entry_names

    axes: Any = result._names.report_axes
    names = [
        entry
        for name, value in result.report.items()
        for entry in entry_names(name, np.shape(value), axes[name])
    ]
    return Table(
        "report", names, {"value": np.concatenate([np.ravel(value) for value in result.report.values()])}
    )


def derivative_tables(problem: Problem, asked: Asked) -> list[Table]:
    """The rates of the reports, of the variables and of the rows' duals, with a column for each parameter."""
    found = {name: rates for name, rates in asked.derivatives.items() if isinstance(rates, Derivative)}
    if not found:
        return []
    of_reports = {name: reports(rates) for name, rates in found.items()}
    parts = {
        "d_report": (
            next(iter(of_reports.values())).names,
            [each.columns["value"] for each in of_reports.values()],
        ),
        "d_variable": (problem.variable_names, [rates.x for rates in found.values()]),
        "d_dual": (problem.row_names, [rates.row_duals for rates in found.values()]),
    }
    titles = [f"d/d({name})" for name in found]
    return [
        Table(kind, names, dict(zip(titles, rates, strict=True))) for kind, (names, rates) in parts.items()
    ]


def variables_and_rows(problem: Problem, result: Result) -> tuple[Table, Table]:
    x, y, z, activities = result.x, result.row_duals, result.bound_duals, result.row_activities
    with np.errstate(all="ignore"):
        reach = ROUNDING * np.maximum(1, problem.matrix.absolute_dot(x))
        distance = np.minimum(abs(activities - problem.bl), abs(activities - problem.bu))
    if result.status == Status.OPTIMAL:
        # The check has passed, so a row with a dual is at its side to within the tolerance.
        reach = np.where((y != 0) & np.isfinite(distance), np.maximum(reach, distance), reach)

    def columns(value: Vector, dual: Vector, lower: Vector, upper: Vector, reach: Any) -> dict[str, Any]:
        bound = _sides(value, lower, upper, reach, strict=result.status != Status.OPTIMAL)
        return {"value": value, "dual": dual, "bound": bound, "lower": lower, "upper": upper}

    return (
        Table("variable", problem.variable_names, columns(x, z, problem.lo, problem.hi, 0.0)),
        Table("row", problem.row_names, columns(activities, y, problem.bl, problem.bu, reach)),
    )


def certificate(problem: Problem, result: Result) -> Table | None:
    if result.certificate is None:
        return None
    if result.status == Status.INFEASIBLE:
        return Table("multiplier", problem.row_names, {"value": result.certificate})
    return Table("direction", problem.variable_names, {"value": result.certificate})


def answers(problem: Problem, result: Result) -> dict[str, Table]:
    """The ranges and the repair, where the result has them, by their keys in the JSON solution."""
    found = {}
    for kind, names, ranges in (
        ("cost_range", problem.variable_names, result.cost_ranges),
        ("side_range", problem.row_names, result.side_ranges),
    ):
        if ranges is not None:
            table = Table(kind, names, {"lowest": ranges[:, 0], "highest": ranges[:, 1]})
            found[f"{kind}s"] = table.take(np.flatnonzero(~np.isnan(ranges[:, 0])))
    if result.repair is not None:
        found["repair"] = Table("repair", problem.row_names, {"move": result.repair}).take(
            result.repair.nonzero()[0]
        )
    return found


def cells(column: Any, absent: Any = ...) -> list[Any]:
    """As Python's floats or words. A number that is not finite becomes `absent`, if that is given."""
    if column.dtype == object:
        return column.tolist()
    numbers = (column + 0.0).tolist()  # the sum turns -0.0 into 0.0
    if absent is not ...:
        for index in np.flatnonzero(~np.isfinite(column)).tolist():
            numbers[index] = absent
    return numbers


def _sides(value: Vector, lower: Vector, upper: Vector, reach: Vector | float, strict: bool) -> Any:
    with np.errstate(all="ignore"):
        above_lower, below_upper = value - lower, upper - value
    nearest = np.minimum(above_lower, below_upper)
    cases = {
        "violated": strict & (nearest < -reach),
        "-": ~(nearest <= reach),
        "fixed": lower == upper,
        "lower": above_lower <= below_upper,
    }
    return np.array([*cases, "upper"], dtype=object)[np.select(list(cases.values()), range(4), 4)]
