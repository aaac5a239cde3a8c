"""The JSON, the text and the CSV solution, as pieces of text to be joined. Numbers read back exactly."""

import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from io_formats.escapes import UNSAFE, printable, to_words
from io_formats.solutions.tables import (
    NOTHING_ASKED,
    Asked,
    Table,
    answers,
    cells,
    certificate,
    reports,
    tables,
    wide_tables,
)
from io_formats.spreadsheet import as_text, quoted
from solver import Problem, Result
from solver.result import Derivative

FORMAT = 1
NULL = "null"  # in the text solution, where the JSON has null
NAME_WIDTH = 30  # a longer name shifts its own line only
NUMBER_WIDTH = 24  # of the longest float
COLUMN_LAYOUTS = {"bound": "  %-8s", "lower": " %12s", "upper": " %12s"}  # sides are mostly short
CSV_COLUMNS = ("value", "lower", "upper", "dual", "bound")  # after the kind and the name

# The encoder escapes the ASCII controls itself, and the line breaks that it writes must stay.
_UNSAFE_IN_JSON = f"(?!\n)[{UNSAFE}]"
_BREAK_IN_A_LIST = r'\n    (?!")'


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
        "inner_iterations": int(result.inner_iterations),
        "attempts": [attempt._asdict() for attempt in result.attempts],
        "evaluations": {key: int(count) for key, count in result.evaluations._asdict().items()},
        "residuals": {key: finite_or_none(size) for key, size in result.residuals._asdict().items()},
        **({"conflict": list(result.conflict)} if result.conflict else {}),
        **({"starts": [tally._asdict() for tally in result.starts]} if result.starts else {}),
    }


def json_solution(
    problem: Problem, result: Result, asked: Asked = NOTHING_ASKED, *, vectors: bool = True
) -> Iterator[str]:
    facts = summary(problem, result) | ({"set": _strict(dict(asked.settings))} if asked.settings else {})
    yield "{\n" + ",\n".join(f'  "{key}": {to_json(value)}' for key, value in facts.items())
    if result.report:
        yield ',\n  "report": '
        yield from _json_map(reports(result) if vectors else _scalars(result))
    if vectors:
        for key, names, values in (
            ("x", problem.variable_names, result.x),
            ("bound_duals", problem.variable_names, result.bound_duals),
            ("row_activities", problem.row_names, result.row_activities),
            ("row_duals", problem.row_names, result.row_duals),
        ):
            yield f',\n  "{key}": '
            yield from _json_map(Table(key, names, {"value": values}))
        if proof := certificate(problem, result):
            yield f',\n  "certificate": {{"{"rows" if proof.kind == "multiplier" else "direction"}": '
            yield from _json_map(proof)
            yield "}"
        for key, table in answers(problem, result).items():
            yield f',\n  "{key}": '
            yield from _json_map(table)
    for number, (name, rates) in enumerate(asked.derivatives.items()):
        yield ("," if number else ',\n  "derivatives": {') + f"\n    {to_json(name)}: "
        yield from _json_derivative(problem, rates, vectors)
    yield "\n  }" * bool(asked.derivatives) + "\n}\n"


def _strict(value: Any) -> Any:
    """With infinity as a model writes it."""
    if isinstance(value, dict):
        return {key: _strict(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(_strict, value))
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def as_written(value: Any) -> str:
    """A parameter's value as the command line takes it."""
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    return value if isinstance(value, str) else to_json(_strict(value), separators=(",", ":"))


def _scalars(result: Result) -> Table:
    names = [name for name, value in result.report.items() if isinstance(value, float)]
    return Table("report", names, {"value": np.array([result.report[name] for name in names])})


def _json_derivative(problem: Problem, rates: Derivative | str, vectors: bool) -> Iterator[str]:
    if isinstance(rates, str):
        yield to_json({"objective": None, "message": rates})
        return
    yield f'{{\n      "objective": {to_json(finite_or_none(rates.objective))}'
    parts = (
        Table("x", problem.variable_names, {"value": rates.x}),
        Table("bound_duals", problem.variable_names, {"value": rates.bound_duals}),
        Table("row_duals", problem.row_names, {"value": rates.row_duals}),
        reports(rates),
    )
    for table in parts if vectors else ():
        yield f',\n      "{table.kind}": '
        yield from (piece.replace("\n", "\n    ") for piece in _json_map(table))
    yield "\n    }"


def derivative_facts(asked: Asked, layout: str = "") -> list[tuple[str, str]]:
    """For each parameter the objective's rate, or why there is none."""
    return [
        (
            "d_objective",
            f"{name} "
            + (f"{NULL} ({rates})" if isinstance(rates, str) else _or_null(rates.objective, layout)),
        )
        for name, rates in zip(to_words(list(asked.derivatives)), asked.derivatives.values(), strict=True)
    ]


def text_solution(
    problem: Problem,
    result: Result,
    asked: Asked = NOTHING_ASKED,
    *,
    vectors: bool = True,
    pick: Callable[[Table], Table] | None = None,
) -> Iterator[str]:
    """With `pick`, only the lines that it leaves of each table. Otherwise all of them, if `vectors`."""
    facts = [
        ("status", result.status),
        ("objective", _or_null(result.objective)),
        ("name", problem.name),
        ("method", result.method),
        ("message", result.message),
        *((key, _or_null(size, ".3g")) for key, size in result.residuals._asdict().items()),
        ("iterations", result.iterations),
        ("inner_iterations", result.inner_iterations),
        ("seconds", f"{result.seconds:.3g}"),
        *(("set", f"{name}={as_written(value)}") for name, value in asked.settings.items()),
        *derivative_facts(asked),
        *(("attempt", " ".join(map(str, attempt))) for attempt in result.attempts),
        *(("conflict", constraint) for constraint in result.conflict),
        *(("reached", f"{times} {status} {NULL if f is None else f}") for status, f, times in result.starts),
    ]
    yield "".join(f"{key:10} {printable(str(value))}".rstrip() + "\n" for key, value in facts)
    for table in tables(problem, result, asked) if vectors or pick else [_scalars(result)]:
        if (table := table if pick is None else pick(table)).names:
            yield from _text_table(table)


def csv_solution(problem: Problem, result: Result, asked: Asked = NOTHING_ASKED) -> Iterator[str]:
    """One table of the variables, the rows, the reports and what was set. What is not finite is empty."""
    found = [*wide_tables(problem, result, asked), _settings(asked)]
    titles = list(dict.fromkeys([*CSV_COLUMNS, *found[1].columns]))
    yield ",".join(("kind", "name", *map(quoted, map(printable, titles)))) + "\n"
    for table in found:
        line = table.kind + ",%s" * (1 + len(titles)) + "\n"
        for part in table.chunks():
            names = [quoted(as_text(name)) for name in table.names[part]]
            rows = zip(names, *(_csv_cells(table, title, part) for title in titles), strict=True)
            yield "".join(map(line.__mod__, rows))


def _csv_cells(table: Table, title: str, part: slice) -> list[Any]:
    if title not in table.columns:
        return [""] * len(table.names[part])
    column = table.columns[title][part]
    entries = cells(column, "")
    if title in ("lowest", "highest"):  # an empty cell would say that the range has no end
        for index in np.flatnonzero(np.isnan(column)).tolist():
            entries[index] = "nan"
    return entries


def _settings(asked: Asked) -> Table:
    """A value that is no number stands with the name."""
    values = [value if isinstance(value, float) else math.nan for value in asked.settings.values()]
    names = [
        name if math.isfinite(number) else f"{name}={as_written(value)}"
        for (name, value), number in zip(asked.settings.items(), values, strict=True)
    ]
    return Table("set", names, {"value": np.array(values)})


def to_json(value: Any, **layout: Any) -> str:
    """Strict JSON that shows names in their own script and holds nothing that a terminal would obey."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False, **layout)
    if text.isascii() and "\x7f" not in text:
        return text
    return re.sub(_UNSAFE_IN_JSON, lambda match: f"\\u{ord(match[0]):04x}", text)


def finite_or_none(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


def _or_null(number: float, layout: str = "") -> str:
    return format(float(number), layout) if math.isfinite(number) else NULL


def _json_map(table: Table) -> Iterator[str]:
    """Each name with its number, or with a list if it has several."""
    for part in table.chunks():
        columns = [cells(column[part], None) for column in table.columns.values()]
        values = columns[0] if len(columns) == 1 else zip(*columns, strict=True)
        # Separators give a line an entry; `indent` would turn the compiled encoder off.
        entries = to_json(dict(zip(table.names[part], values, strict=True)), separators=(",\n    ", ": "))
        if len(columns) > 1:
            entries = re.sub(_BREAK_IN_A_LIST, " ", entries)
        yield ("," if part.start else "{") + "\n    " + entries[1:-1]
    yield "\n  }" if table.names else "{}"


def _text_table(table: Table) -> Iterator[str]:
    words = to_words(table.names)
    width = max(len("name"), min(NAME_WIDTH, max(map(_cells, words))))
    layout = (
        "  %s " + "".join(COLUMN_LAYOUTS.get(title, f" %{NUMBER_WIDTH}s") for title in table.columns) + "\n"
    )
    yield "\n" + "#".ljust(len(table.kind)) + layout % ("name".ljust(width), *to_words(list(table.columns)))
    for part in table.chunks():
        names = [word + " " * (width - _cells(word)) for word in words[part]]
        rows = zip(names, *(cells(column[part]) for column in table.columns.values()), strict=True)
        yield "".join(map((table.kind + layout).__mod__, rows))


def _cells(word: str) -> int:
    """The width on a terminal."""
    if word.isascii():
        return len(word)
    shown = (letter for letter in word if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in shown)
