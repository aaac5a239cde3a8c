"""A table of numbers with its labels, and an account of all that was left out of it."""

from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple, TextIO

from io_formats.diagnostics import Notes, quote
from io_formats.escapes import label_of
from io_formats.spreadsheet import unguarded
from io_formats.tables import solution
from io_formats.tables.ambiguities import note_ambiguities
from io_formats.tables.body import Body, ReadAgain, read_body
from io_formats.tables.cells import TRUTHS, are_failed_numbers, is_plain_number
from io_formats.tables.delimited import Delimited, has_decimal_commas, is_narrow, separator_of_numbers
from io_formats.tables.layout import Layout, find_layout
from io_formats.tables.sheet import Sheet, TableOptions
from solver.arrays import Vector

MOST_LISTED = 6


class Table(NamedTuple):
    numbers: Vector  # a matrix
    keys: list[list[str]]  # the columns that label the rows
    key_names: list[str]
    is_inferred: bool  # the one key is a column of text that is not the first; see labels.Axis
    columns: list[str] | None
    left_out: list[str]  # the names of the other columns
    texts: dict[str, list[str]]  # the cells of those that hold no numbers, and of the keys
    is_bare: bool  # nothing but plain numbers stands under the headings
    filled: int  # the count of empty cells that have got a value
    account: str
    notes: Notes


def read_text(text: TextIO, options: TableOptions) -> Table:
    """Raises LineError."""
    separator = separator_of_numbers(text)
    if separator == "," and is_narrow(text):
        passed, header, rows, *_ = find_layout(
            Delimited(text, separator), TableOptions(options.header), Notes()
        )
        above = max([*passed, *filter(None, [header])], key=lambda row: row.line, default=None)
        separator = ";" if has_decimal_commas(text, rows[0], above) else separator
    return read_sheet(lambda: Delimited(text, separator), options)


def read_sheet(opened: Callable[[], Sheet], options: TableOptions) -> Table:
    """`opened` gives the rows from the start. They are read again if the first ones were misleading."""
    mark, is_numeric = None, dict[int, bool]()
    while True:
        sheet, notes = opened(), Notes()
        layout = find_layout(sheet, options, notes, is_numeric)
        if layout.header and solution.is_solution(layout.header):
            sheet, notes, options = opened(), Notes(), solution.completed(options, layout.header)
            layout = find_layout(sheet, options, notes, is_numeric)
        try:
            body = read_body(sheet, layout, options, mark)
        except ReadAgain as again:
            mark, is_numeric = again.mark, is_numeric | again.is_numeric
        else:
            note_ambiguities(sheet, layout, body, options, notes)
            return _table(sheet, layout, body, options, notes)


def _table(sheet: Sheet, layout: Layout, body: Body, options: TableOptions, notes: Notes) -> Table:
    header = layout.header
    others = sorted({*body.texts, *(header.filled() if header else ())} - {*layout.columns, *layout.keys})
    names = {j: label_of(header.cell(j)) if header else "" for j in [*others, *layout.keys]}
    cells = {
        j: body.cells[j]
        for j, held in body.texts.items()
        if j in body.cells and not any(map(is_plain_number, held))
    }
    inferred = [] if layout.keys or options.labelling is False else _only_names(cells)
    cells |= dict(zip(layout.keys, body.keys, strict=True))
    if solution.is_solution(header):
        cells = {j: list(map(unguarded, column)) for j, column in cells.items()}
    keys = layout.keys or inferred
    left_out = [quote(names[j]) if names[j] else str(j + 1) for j in others if j not in keys]
    return Table(
        body.numbers,
        [list(map(label_of, cells[j])) for j in keys],
        [names[j] for j in keys],
        bool(inferred),
        [label_of(header.cell(j)) or f"Unnamed: {j}" for j in layout.columns] if header else None,
        [names[j] for j in others if names[j]],
        {names[j]: column for j, column in cells.items() if names[j] or (header and j in layout.keys)},
        not (body.keys or body.texts or body.footnotes or body.dressed),
        body.filled,
        _account(sheet, layout, body, keys, left_out),
        notes,
    )


def _only_names(texts: dict[int, list[str]]) -> list[int]:
    """The column that has a name or a date of its own for each row, if just one does."""

    def is_name(cell: str) -> bool:
        return bool(cell) and cell.lower() not in TRUTHS and not are_failed_numbers([cell])

    found = [j for j, cells in texts.items() if len(set(cells)) == len(cells) and all(map(is_name, cells))]
    return found if len(found) == 1 else []


def _account(sheet: Sheet, layout: Layout, body: Body, keys: list[int], columns_left_out: list[str]) -> str:
    rows, columns = body.numbers.shape
    parts = [f"{rows:,} × {columns:,}"]
    if layout.header:
        parts.append(f"header in line {layout.header.line}")
    if keys:
        parts.append(f"row labels in {_listed('column', [str(j + 1) for j in keys], len(keys))}")
    if body.filled:
        parts.append(f"{body.filled:,} empty cell{'s' * (body.filled > 1)} filled")
    lines = {row.line for row in [*layout.passed, *sheet.comments, *body.footnotes]}
    lines -= {layout.header and layout.header.line}
    left_out = [
        _listed("line", _runs(sorted(lines)), len(lines)),
        _listed("column", columns_left_out, len(columns_left_out)),
    ]
    return ", ".join(parts) + "; left out: " * any(left_out) + " and ".join(filter(None, left_out))


def _runs(numbers: list[int]) -> list[str]:
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda at: at[1] - at[0])]
    return [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]


def _listed(noun: str, items: list[str], count: int) -> str:
    more = f", ... ({count:,} in all)" if len(items) > MOST_LISTED else ""
    return f"{noun}{'s' * (count > 1)} {', '.join(items[:MOST_LISTED])}{more}" if items else ""
