"""The result of a sweep: a row for each case, as CSV and on a terminal."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import click

from io_formats.escapes import printable
from io_formats.source import decode, read_bytes
from io_formats.spreadsheet import unguarded
from pasa_cli.picking import Picker, report_names
from pasa_cli.runs.rows import Row, RowWriter, csv_readings
from pasa_cli.sweep.cases import Case
from pasa_cli.sweep.solving import Column
from solver import Problem

FIRST_FACTS, LAST_FACTS = ("status", "objective"), ("seconds", "message")
KEY_DIGITS = 12  # of a parameter, by which a row is known again after a spreadsheet has saved it


class Table:
    """The parameters, the status and the objective, the scalar reports, what is picked, and the message."""

    def __init__(self, cases: list[Case], problems: Iterable[Problem], picker: Picker) -> None:
        """`problems` show which names the cases may have."""
        self.cases, self.parameters = cases, list(cases[0].cells)
        scalars: dict[Column, None] = {}
        picks: dict[Column, None] = {}
        known: dict[str, None] = {}
        for problem in problems:
            of_scalars, entries = report_names(problem)
            scalars |= dict.fromkeys(("report", name) for name in of_scalars)
            for kinds, names in (
                (["report"], entries),
                (["variable"], problem.variable_names),
                (["row", "dual"], problem.row_names),
            ):
                picks |= dict.fromkeys((kind, names[k]) for k in picker.places(names) for kind in kinds)
                known |= dict.fromkeys(names)
        picker.checked(known)
        self.scalars, self.picks = list(scalars), [column for column in picks if column not in scalars]
        self.titles: dict[Column, str] = {("fact", key): key for key in (*FIRST_FACTS, *LAST_FACTS)}
        taken = set(self.titles.values())
        for kind, name in [*(("parameter", name) for name in self.parameters), *self.scalars, *self.picks]:
            title = f"{kind}({name})" if kind == "dual" or name in taken else name
            self.titles[kind, name] = title
            taken.add(title)
        titles = list(self.titles.values())[len(FIRST_FACTS) + len(LAST_FACTS) :]
        self.keys, values = titles[: len(self.parameters)], titles[len(self.parameters) :]
        self.columns = [*self.keys, *FIRST_FACTS, *values, *LAST_FACTS]
        self.rows: dict[int, Row] = {}  # by the number of the case
        self.others: list[Row] = []  # of an earlier sweep over other cases

    def add(self, number: int, cells: dict[Column, Any]) -> Row:
        row = dict(zip(self.keys, self.cases[number].cells.values(), strict=True))
        self.rows[number] = row | {
            self.titles[column]: cell for column, cell in cells.items() if column in self.titles
        }
        return self.rows[number]

    def in_order(self) -> list[Row]:
        return [self.rows[number] for number in sorted(self.rows)]

    def writer(self, path: str | None) -> RowWriter:
        """It begins with the rows that there are."""
        numbers = set(self.columns) - {"status", "message"}
        return RowWriter(path, self.columns, [*self.others, *self.in_order()], numbers)

    def resume(self, path: str) -> None:
        """Take the rows that an earlier sweep has left in this file."""
        waiting = defaultdict(list)
        for number, case in reversed(list(enumerate(self.cases))):
            waiting[_key(case.cells.values())].append(number)
        for row in self._read(path):
            if numbers := waiting[_key(row[title] for title in self.keys)]:
                self.rows[numbers.pop()] = row
            else:
                self.others.append(row)

    def _read(self, path: str) -> list[Row]:
        text = decode(read_bytes(path)) if os.path.isfile(path) else ""
        text = text[: max(text.rfind("\n"), text.rfind("\r")) + 1]  # a kill may have cut the last line
        titles = [printable(title) for title in self.columns]
        for lines in csv_readings(text):
            if not lines or list(map(unguarded, lines[0])) == titles:
                whole = (line for line in lines[1:] if len(line) == len(titles) and any(line))
                return [dict(zip(self.columns, map(unguarded, line), strict=True)) for line in whole]
        raise click.ClickException(
            f"--resume: {path} has other columns than this sweep; give the same flags, or another file"
        )

    def lines(self) -> list[list[str]]:
        """For a terminal: rounded, and without the last facts."""
        titles = self.columns[: -len(LAST_FACTS)]
        return [titles, *([_rounded(row.get(title)) for title in titles] for row in self.in_order())]


def number_in(cell: Any) -> float:
    """NaN if it holds none. A resumed row has text, perhaps with a decimal comma."""
    try:
        return float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    except (TypeError, ValueError):
        return math.nan


def _key(cells: Iterable[str]) -> tuple[str, ...]:
    return tuple(
        printable(cell) if math.isnan(number := number_in(cell)) else f"{number:.{KEY_DIGITS}g}"
        for cell in cells
    )


def _rounded(cell: Any) -> str:
    if not math.isnan(number := number_in(cell)):
        return f"{number + 0.0:.7g}"
    return str(cell) if isinstance(cell, str) else ""
