"""A result as tables, a line for each name, from which every layout of the solution is written."""

from typing import Any, NamedTuple

import numpy as np

from solver import Problem, Result, Status
from solver.arrays import Vector

CHUNK = 1 << 15  # entries formatted at a time, which bounds the memory
ROUNDING = 1e-9  # a row this close to a side, relative to its terms, is at that side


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


def tables(problem: Problem, result: Result) -> list[Table]:
    """The variables, the rows, and what else the result has, less those that are empty."""
    found = (
        *variables_and_rows(problem, result),
        certificate(problem, result),
        *answers(problem, result).values(),
    )
    return [table for table in found if table and table.names]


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
            found[f"{kind}s"] = Table(kind, names, {"lowest": ranges[:, 0], "highest": ranges[:, 1]})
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
