"""A table of numbers with its labels, and an account of all that was left out of it."""

from itertools import groupby
from typing import NamedTuple, TextIO

from io_formats.diagnostics import Notes, quote
from io_formats.escapes import label_of
from io_formats.tables.body import Body, OtherMark, read_body
from io_formats.tables.cells import marks_of
from io_formats.tables.delimited import Delimited, has_decimal_commas, is_narrow, separator_of_numbers
from io_formats.tables.doubts import note_doubts
from io_formats.tables.layout import Layout, Sheet, Wishes, find_layout
from solver.arrays import Vector

MOST_LISTED = 6


class Table(NamedTuple):
    numbers: Vector  # a matrix
    rows: list[str] | None
    columns: list[str] | None
    left_out: list[str]  # the names of the other columns
    texts: dict[str, list[str]]  # the cells of those that hold no numbers, and of the row labels
    is_bare: bool  # nothing but plain numbers stands under the headings
    account: str
    notes: Notes


def read_text(text: TextIO, wishes: Wishes) -> Table:
    """Raises LineError."""
    separator = separator_of_numbers(text)
    if separator == "," and is_narrow(text):
        passed, header, rows, *_ = find_layout(Delimited(text, separator), Wishes(wishes.header), Notes())
        above = max([*passed, *filter(None, [header])], key=lambda row: row.line, default=None)
        separator = ";" if has_decimal_commas(text, rows[0], above) else separator
    try:
        return read_sheet(Delimited(text, separator), wishes)
    except OtherMark as other:
        return read_sheet(Delimited(text, separator), wishes, other.mark)


def read_sheet(sheet: Sheet, wishes: Wishes, mark: str | None = None) -> Table:
    notes = Notes()
    layout = find_layout(sheet, wishes, notes)
    body = read_body(sheet, layout, wishes, mark)
    note_doubts(sheet, layout, body, wishes, notes)
    header = layout.header
    others = {*body.texts, *(header.filled() if header else ())}
    others -= {*layout.columns, layout.labelling}
    names = {j: label_of(header.cell(j)) if header else "" for j in sorted(others)}
    is_bare = not (body.labels or body.texts or body.footnotes or body.dressed)
    return Table(
        body.numbers,
        body.labels and list(map(label_of, body.labels)),
        [label_of(header.cell(j)) or f"Unnamed: {j}" for j in layout.columns] if header else None,
        [name for name in names.values() if name],
        _texts(layout, body, names),
        is_bare,
        _account(sheet, layout, body, [quote(name) if name else str(j + 1) for j, name in names.items()]),
        notes,
    )


def _texts(layout: Layout, body: Body, names: dict[int, str]) -> dict[str, list[str]]:
    columns = {
        names[j]: body.cells[j]
        for j, cells in body.texts.items()
        if names[j] and not any(map(marks_of, cells))
    }
    if layout.header and layout.labelling is not None and body.labels:
        columns[label_of(layout.header.cell(layout.labelling))] = body.labels
    return columns


def _account(sheet: Sheet, layout: Layout, body: Body, columns_left_out: list[str]) -> str:
    rows, columns = body.numbers.shape
    parts = [f"{rows:,} × {columns:,}"]
    if layout.header:
        parts.append(f"header in line {layout.header.line}")
    if layout.labelling is not None:
        parts.append(f"row labels in column {layout.labelling + 1}")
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
