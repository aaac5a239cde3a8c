"""The cases of a sweep: a grid over the values of each --vary and the rows of --scenarios."""

import math
import os
import re
from collections.abc import Collection
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from io_formats import ReadError
from io_formats.solutions.writing import as_written
from io_formats.source import decode, read_bytes
from pasa_cli.runs.rows import csv_readings
from pasa_cli.settings import NUMBER, Values, name_and_value, parse_value
from solver.spelling import quote

MOST_CASES = 100_000
LABEL_TITLES = ("scenario", "case", "name", "label", "id")  # of a table's column that is no parameter
BRACKET_OR_COMMA = r'"(?:[^"\\]|\\.)*"|[\[\]{},]'


class Case(NamedTuple):
    values: Values
    cells: dict[str, str]  # by which its row is known


class Dimension(NamedTuple):
    cases: list[Case]
    is_logarithmic: bool = False


def varied(text: str) -> Dimension:
    """NAME=FIRST:LAST:COUNT, perhaps with :log, or NAME=a,b,c."""
    name, written = name_and_value("--vary", text)
    place, parts = f"--vary {name}", written.split(":")
    if is_range := len(parts) > 1 and bool(re.fullmatch(NUMBER, parts[0])):
        values = _spaced(place, parts)
    else:
        values = [parse_value(place, part) for part in _listed(written)]
    return Dimension(
        [Case({name: value}, {name: as_written(value)}) for value in values], is_range and len(parts) == 4
    )


def _spaced(place: str, parts: list[str]) -> list[Any]:
    is_formed = (
        len(parts) >= 3
        and parts[3:] in ([], ["log"])
        and all(re.fullmatch(NUMBER, part) for part in parts[:3])
    )
    if not is_formed:
        raise click.UsageError(
            f"{place}: a range is FIRST:LAST:COUNT or FIRST:LAST:COUNT:log, not {quote(':'.join(parts))}"
        )
    first, last, count = map(float, parts[:3])
    if not (count.is_integer() and count >= 1 + (first != last)):
        raise click.UsageError(
            f"{place}: the third number is the count of values, at least 2, and not a step"
        )
    if not math.isfinite(last - first) or (parts[3:] and not (min(first, last) > 0 or max(first, last) < 0)):
        raise click.UsageError(
            f"{place}: the ends must be finite" + ", of one sign and not 0" * len(parts[3:])
        )
    _check_count(count)
    if parts[3:]:
        inner = [float(f"{value:.15g}") for value in np.geomspace(first, last, int(count))[1:-1]]
    else:  # in decimals, so that 0.3 is the number that an edited file would have
        from decimal import Decimal

        low, high = Decimal(repr(first)), Decimal(repr(last))
        inner = [float(low + (high - low) * k / (int(count) - 1)) for k in range(1, int(count) - 1)]
    return [first, *inner, last][: int(count)]


def _listed(text: str) -> list[str]:
    """The parts between the commas that are outside brackets and quotes."""
    parts, depth, start = [], 0, 0
    for match in re.finditer(BRACKET_OR_COMMA, text):
        depth += (match[0] in ("[", "{")) - (match[0] in ("]", "}"))
        if depth == 0 and match[0] == ",":
            parts.append(text[start : match.start()])
            start = match.end()
    return [*parts, text[start:]]


def scenarios(path: str, parameters: Collection[str]) -> Dimension:
    """A case for each row of a table, whose header names the parameters. It may have a column of labels."""
    columns = _columns(path)
    labels = [title for title in columns if title.lower() in LABEL_TITLES and title not in parameters]
    if len(labels) == len(columns):
        raise click.ClickException(f"{path}: no column names a parameter")

    def value(title: str, row: int) -> Any:
        if isinstance(cell := columns[title][row], float) or title in labels:
            return cell
        return parse_value(f"{path}, row {row + 1} of {quote(title)}", cell, os.path.dirname(path))

    cases = []
    for row in range(len(next(iter(columns.values())))):
        cells = {title: value(title, row) for title in [*labels, *columns]}
        values = {title: cell for title, cell in cells.items() if title not in labels}
        cases.append(Case(values, {title: as_written(cell) for title, cell in cells.items()}))
    return Dimension(cases)


def _columns(path: str) -> dict[str, list[Any]]:
    """Each as floats or as text. A table of data has to hold numbers, but a CSV of file names need not."""
    from io_formats.json_model.data_files import read_data_file

    try:
        found = read_data_file(Path(path), {"header": True, "index": False}).value
    except ReadError:
        for lines in csv_readings(decode(read_bytes(path))):
            titles, *rows = [[cell.strip() for cell in line] for line in lines if any(line)] or [[]]
            is_whole = bool(rows) and all(
                len(row) == len(set(titles)) == len(titles) and all(row) for row in rows
            )
            if is_whole and not any(re.search(r"[;\t]", title) for title in titles):
                return dict(zip(titles, map(list, zip(*rows, strict=True)), strict=True))
        raise
    table = found if found.table is None else found.table
    return table.texts | dict(zip(table.axes[1].labels, table.value.T.tolist(), strict=True))


def grid(dimensions: list[Dimension], fixed: Values) -> list[Case]:
    """Every combination, with the last dimension changing fastest."""
    _check_count(math.prod(len(dimension.cases) for dimension in dimensions))
    names = [*fixed, *(name for dimension in dimensions for name in dimension.cases[0].cells)]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise click.UsageError(f"{quote(repeated[0])} is given values twice")
    return [
        Case(
            {name: value for case in parts for name, value in case.values.items()},
            {name: cell for case in parts for name, cell in case.cells.items()},
        )
        for parts in product(*(dimension.cases for dimension in dimensions))
    ]


def _check_count(count: float) -> None:
    if count > MOST_CASES:
        raise click.ClickException(
            f"that makes {count:,.0f} cases, and the limit of a sweep is {MOST_CASES:,}"
        )


def snake(dimensions: list[Dimension]) -> list[int]:
    """The numbers of the grid's cases, back and forth, so that each differs from the last by one step."""
    order = [0]
    for size in (len(dimension.cases) for dimension in dimensions):
        order = [
            number * size + k
            for turn, number in enumerate(order)
            for k in range(size)[:: -1 if turn % 2 else 1]
        ]
    return order
