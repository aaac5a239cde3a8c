"""A solution laid out as sheets: a summary, and each variable, report and family of rows under its labels."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from io_formats.solutions.tables import Asked, Table, cells, certificate, wide_tables
from io_formats.solutions.writing import as_written, derivative_facts
from solver import Problem, Result
from solver.log.causes import causes
from solver.model.names import Axis, Family

MOST_COLUMNS = 16_384  # of a sheet in Excel
SIDES = ("lower", "upper")  # one that is infinite is an empty cell
Line = Sequence[str | float | None]


class Sheet(NamedTuple):
    name: str
    header: Line
    lines: Iterable[Line]
    labels: int = 1  # the columns that hold them


def sheets(problem: Problem, result: Result, asked: Asked) -> list[Sheet]:
    """The values come first, and then what else there is of each matrix, such as its duals."""
    variables, rows, reports = wide_tables(problem, result, asked)
    if proof := certificate(problem, result):
        (rows if proof.kind == "multiplier" else variables).columns[proof.kind] = proof.columns["value"]
    layout, first, of_reports = result._names.layout, 0, {}
    for name, value in result.report.items():
        of_reports[name] = Family(first, np.shape(value), result._names.report_axes[name])
        first += np.size(value)
    found = [Sheet("summary", ("status", str(result.status)), _summary(problem, result, asked))]
    further: list[Sheet] = []
    for table, families in ((variables, layout.variables), (reports, of_reports), (rows, layout.rows)):
        for values, *others in _of_table(table, families):
            found.append(values)
            further += others
    if result.conflict:
        further.append(Sheet("conflict", ["constraint"], ([each] for each in result.conflict)))
    return found + further


def _summary(problem: Problem, result: Result, asked: Asked) -> list[Line]:
    return [
        ("objective", float(result.objective)),
        ("name", problem.name),
        ("message", result.message),
        *causes(problem, result),
        *((name, value) for name, value in result.report.items() if isinstance(value, float)),
        *(("set", f"{name}={as_written(value)}") for name, value in asked.settings.items()),
        *derivative_facts(asked),
        ("method", result.method),
        *((f"{key} residual", float(size)) for key, size in result.residuals._asdict().items()),
        ("iterations", result.iterations),
        ("seconds", result.seconds),
    ]


def _of_table(table: Table, families: Mapping[str, Family]) -> Iterator[list[Sheet]]:
    """The sheets of each array, and one that the scalars share."""
    is_single = np.ones(len(table.names), bool)
    for name, family in families.items():
        if family.shape:
            is_single[family.places] = False
            columns = {title: column[family.places] for title, column in table.columns.items()}
            yield _of_array(name, family, columns)
    if is_single.any():
        singles = table.take(is_single.nonzero()[0])
        yield [_listed(f"{table.kind}s", ["name"], [singles.names], singles.columns)]


def _of_array(name: str, family: Family, columns: dict[str, Any]) -> list[Sheet]:
    (titles, keys), *across = map(_keys, family.axes, family.shape)
    if not across:
        return [_listed(name, titles, keys, columns)]
    (more_titles, more_keys), (height, width) = across[0], family.shape
    if len(keys) + width > MOST_COLUMNS:  # a line for each entry
        keys = [[label for label in key for _ in range(width)] for key in keys]
        return [_listed(name, titles + more_titles, keys + [key * height for key in more_keys], columns)]
    header = [*titles, *map(",".join, zip(*more_keys, strict=True))]

    def lines(column: Any) -> Iterator[Line]:
        for *labels, entries in zip(*keys, column.reshape(family.shape), strict=True):
            yield labels + cells(entries)

    return [
        Sheet(name if title == "value" else f"{name} {title}", header, lines(column), len(keys))
        for title, column in columns.items()
        if title not in (*SIDES, "bound")
    ]


def _keys(axis: Axis | None, length: int) -> tuple[list[str], list[list[str]]]:
    """The title and the labels of each key. An axis without labels is counted from 0."""
    if axis is None:
        return [""], [list(map(str, range(length)))]
    return list(axis.names), list(map(list, axis.keys))


def _listed(name: str, titles: list[str], keys: list[list[str]], columns: dict[str, Any]) -> Sheet:
    entries = (cells(column, None) if title in SIDES else cells(column) for title, column in columns.items())
    return Sheet(name, [*titles, *columns], zip(*keys, *entries, strict=True), len(keys))
