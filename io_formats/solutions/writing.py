"""The JSON and the text solution, as pieces of text to be joined. Numbers read back exactly."""

import json
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from io_formats.escapes import UNSAFE, printable, to_words
from solver import Problem, Result, Status
from solver.arrays import Vector

FORMAT = 1
NULL = "null"  # in the text solution, where the JSON has null
CHUNK = 1 << 15  # entries formatted at a time, which bounds the memory
NAME_WIDTH = 30  # a longer name shifts its own line only
NUMBER_WIDTH = 24  # of the longest float
ROUNDING = 1e-9  # a row this close to a side, relative to its terms, is at that side

# The encoder escapes the ASCII controls itself, and the line breaks that it writes must stay.
_UNSAFE_IN_JSON = re.compile(f"(?!\n)[{UNSAFE}]")


class Table(NamedTuple):
    """The lines of one kind in the text solution."""

    kind: str
    names: list[str]
    values: Vector
    duals: Vector | None = None
    bounds: Any = None  # for each line, the side that it is at


def summary(problem: Problem, result: Result) -> dict[str, Any]:
    """The JSON solution without its vectors."""
    return {
        "format": FORMAT,
        "name": problem.name,
        "status": str(result.status),
        "message": result.message,
        "method": result.method,
        "objective": finite_or_none(result.objective),
        "seconds": float(result.seconds),
        "iterations": int(result.iterations),
        "evaluations": {key: int(count) for key, count in result.evaluations._asdict().items()},
        "residuals": {key: finite_or_none(size) for key, size in result.residuals._asdict().items()},
        **({"conflict": list(result.conflict)} if result.conflict else {}),
    }


def json_solution(problem: Problem, result: Result, *, vectors: bool = True) -> Iterator[str]:
    members = (f'  "{key}": {to_json(value)}' for key, value in summary(problem, result).items())
    yield "{\n" + ",\n".join(members)
    if vectors:
        for key, names, values in (
            ("x", problem.variable_names, result.x),
            ("bound_duals", problem.variable_names, result.bound_duals),
            ("row_activities", problem.row_names, result.row_activities),
            ("row_duals", problem.row_names, result.row_duals),
        ):
            yield f',\n  "{key}": '
            yield from _json_map(names, values)
        if proof := _certificate(problem, result):
            yield f',\n  "certificate": {{"{"rows" if proof.kind == "multiplier" else "direction"}": '
            yield from _json_map(proof.names, proof.values)
            yield "}"
    yield "\n}\n"


def text_solution(problem: Problem, result: Result, *, vectors: bool = True) -> Iterator[str]:
    facts = [
        ("status", result.status),
        ("objective", _or_null(result.objective)),
        ("name", problem.name),
        ("method", result.method),
        ("message", result.message),
        *((key, _or_null(size, ".3g")) for key, size in result.residuals._asdict().items()),
        ("iterations", result.iterations),
        ("seconds", f"{result.seconds:.3g}"),
        *(("conflict", constraint) for constraint in result.conflict),
    ]
    yield "".join(f"{key:10} {printable(str(value))}".rstrip() + "\n" for key, value in facts)
    if vectors:
        for table in tables(problem, result):
            yield from _text_table(table)


def tables(problem: Problem, result: Result) -> list[Table]:
    """The variables, the rows and the certificate, less those that are empty."""
    x, y, z, activities = result.x, result.row_duals, result.bound_duals, result.row_activities
    with np.errstate(all="ignore"):
        reach = ROUNDING * np.maximum(1, abs(problem.A) @ abs(x))
        distance = np.minimum(abs(activities - problem.bl), abs(activities - problem.bu))
    if result.status == Status.OPTIMAL:
        # The check has passed, so a row with a dual is at its side to within the tolerance.
        reach = np.where((y != 0) & np.isfinite(distance), np.maximum(reach, distance), reach)
    strict = result.status != Status.OPTIMAL
    found = (
        Table("variable", problem.variable_names, x, z, _sides(x, problem.lo, problem.hi, 0.0, strict)),
        Table(
            "row", problem.row_names, activities, y, _sides(activities, problem.bl, problem.bu, reach, strict)
        ),
        _certificate(problem, result),
    )
    return [table for table in found if table and table.names]


def to_json(value: Any, **layout: Any) -> str:
    """Strict JSON that shows names in their own script and holds nothing that a terminal would obey."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, **layout)
    if text.isascii() and "\x7f" not in text:
        return text
    return _UNSAFE_IN_JSON.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def finite_or_none(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def _or_null(number: float, layout: str = "") -> str:
    return format(float(number), layout) if math.isfinite(number) else NULL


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


def _certificate(problem: Problem, result: Result) -> Table | None:
    if result.certificate is None:
        return None
    if result.status == Status.INFEASIBLE:
        return Table("multiplier", problem.row_names, result.certificate)
    return Table("direction", problem.variable_names, result.certificate)


def _floats(values: Vector) -> list[Any]:
    return (values + 0.0).tolist()  # the sum turns -0.0 into 0.0


def _json_map(names: list[str], values: Vector) -> Iterator[str]:
    for first in range(0, len(names), CHUNK):
        part = slice(first, first + CHUNK)
        numbers = _floats(values[part])
        for index in np.flatnonzero(~np.isfinite(values[part])):
            numbers[index] = None
        # Separators give a line an entry; `indent` would turn the compiled encoder off.
        entries = to_json(dict(zip(names[part], numbers, strict=True)), separators=(",\n    ", ": "))
        yield ("," if first else "{") + "\n    " + entries[1:-1]
    yield "\n  }" if names else "{}"


def _text_table(table: Table) -> Iterator[str]:
    words = to_words(table.names)
    width = max(len("name"), min(NAME_WIDTH, max(map(_cells, words))))
    line = f"%-{len(table.kind)}s  %s  %{NUMBER_WIDTH}s"
    titles: tuple[str, ...] = ("#", "name".ljust(width), "value")
    if table.duals is not None:
        line, titles = f"{line} %{NUMBER_WIDTH}s  %s", (*titles, "dual", "bound")
    yield "\n" + line % titles + "\n"
    line = line.replace(f"%-{len(table.kind)}s", table.kind) + "\n"
    for first in range(0, len(words), CHUNK):
        part = slice(first, first + CHUNK)
        columns = [[word + " " * (width - _cells(word)) for word in words[part]], _floats(table.values[part])]
        if table.duals is not None:
            columns += [_floats(table.duals[part]), table.bounds[part].tolist()]
        yield "".join(map(line.__mod__, zip(*columns, strict=True)))


def _cells(word: str) -> int:
    """The width on a terminal."""
    if word.isascii():
        return len(word)
    shown = (letter for letter in word if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in shown)
