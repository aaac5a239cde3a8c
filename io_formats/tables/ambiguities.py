"""Warnings about a table that has been read, where its author may have meant otherwise."""

import re

from io_formats.diagnostics import Notes, quote
from io_formats.tables.body import Body
from io_formats.tables.cells import (
    CURRENCY,
    CURRENCY_NAME,
    NUMBER_START,
    TOTAL,
    TRUTHS,
    Row,
    are_failed_numbers,
    is_placeholder,
    is_plain_number,
    marks_of,
)
from io_formats.tables.headings import YEARS, are_consecutive, are_units, are_years
from io_formats.tables.layout import Layout
from io_formats.tables.sheet import Sheet, TableOptions

ROWS_COMPARED = 20
DATE_NAMES = ("date", "datum", "fecha", "timestamp")  # over a spreadsheet's day numbers, or 20240131


def note_ambiguities(sheet: Sheet, layout: Layout, body: Body, options: TableOptions, notes: Notes) -> None:
    _note_lines(sheet, layout, body, options, notes)
    _note_columns(layout, body, options, notes)
    if body.keys:
        _note_labels(sheet, layout, body, options, notes)


def _note_lines(sheet: Sheet, layout: Layout, body: Body, options: TableOptions, notes: Notes) -> None:
    first = layout.first_rows[0]
    is_settled = options.header is False or (layout.header and (options.columns or options.key_names()))
    if not is_settled and _could_be_header(first, layout, body):
        shown = ", ".join(first.cell(j) for j in layout.columns[:3]) + ", ..." * (len(layout.columns) > 3)
        cause = f"{shown} is read as data, but could be a header"
        way = (
            f'"columns" with its names makes it that, in place of line {layout.header.line}'
            if layout.header
            else '"header": true or false decides'
        )
        notes.add("header", first.line, f"{cause}; {way}")
    if len(first.cells) == 1 and (gaps := [k for k in sheet.blanks if first.line < k < body.last_line]):
        notes.add(
            "gap", gaps[0], "an empty line among the numbers is left out; is a value missing?", len(gaps)
        )
    if sum(len(row.numeric) for row in layout.passed) > 1:
        line = next(row.line for row in layout.passed if row.numeric)
        notes.add("title", line, "it holds numbers, but is left out as a title above the header")
    for row in layout.passed:
        if layout.header and row.line > layout.header.line and (cell := _like_number(row, layout)):
            notes.add("units", row.line, f"it is left out as a line of units, though it holds {quote(cell)}")


def _note_columns(layout: Layout, body: Body, options: TableOptions, notes: Notes) -> None:
    line, name = layout.first_rows[0].line, layout.header.cell(layout.columns[0]) if layout.header else ""
    if options.labelling is options.columns is None and not body.keys and name.casefold() in DATE_NAMES:
        cause = f'the column {quote(name)} is read as numbers; "index": true makes it the row labels'
        notes.add("dates", line, cause)
    if len(signs := _currencies(body.dressed)) > 1:
        notes.add("currency", line, f"the numbers are in {' and '.join(signs)}, which are not converted")
    for j, cells in body.texts.items() if options.columns is None else ():
        is_suspect = are_failed_numbers(cells) or any(map(marks_of, cells))
        if is_suspect and not all(cell.lower() in TRUTHS for cell in cells):
            odd = min(cells, key=lambda cell: (bool(marks_of(cell)), cell))
            cause = f"column {j + 1} is left out, since cells such as {quote(odd)} are not numbers"
            notes.add("column", line, f'{cause}; "columns" names those to keep')


def _note_labels(sheet: Sheet, layout: Layout, body: Body, options: TableOptions, notes: Notes) -> None:
    line, labels = layout.first_rows[0].line, body.keys[0]
    if len(labels) > 1 and TOTAL.fullmatch(labels[-1]):
        cause = f"the row {quote(labels[-1])} is read as data; [:-1] leaves it out"
        notes.add("total", body.last_line, cause)
    if rows := [row for row in sheet.comments if _has_all_numbers(row, layout)]:
        notes.add("comment", rows[0].line, "it starts with #, and is left out as a comment", len(rows))
    for j, key in zip(layout.keys, body.keys, strict=True):
        words = (cell for cell in key if not cell[0].isdigit() and is_placeholder(cell))
        if (key[0][0].isdigit() or key[-1][0].isdigit()) and (cell := next(words, None)):
            notes.add("key", line, f"{quote(cell)} is read as a label, among those of column {j + 1}")
    if options.labelling is not None:
        return
    if not is_plain_number(labels[0]) and all(map(marks_of, labels)):
        cause = f'cells such as {quote(labels[0])} are read as row labels; "index": true or false decides'
        notes.add("labels", line, cause)
    if layout.header and (name := next(filter(None, layout.header.cells[: layout.keys[0]]), None)):
        notes.add(
            "labels", line, f'{quote(name)} starts empty, so the next column labels the rows; "index" decides'
        )


def _currencies(cells: list[str]) -> list[str]:
    return sorted(set(re.findall(f"{CURRENCY}|{CURRENCY_NAME}", " ".join(cells)))) if cells else []


def _like_number(row: Row, layout: Layout) -> str | None:
    """A cell that starts as a number does, unless the others are known units."""
    cells = [row.cell(j) for j in layout.columns if row.cell(j)]
    doubted = list(filter(NUMBER_START.match, cells))
    return doubted[0] if doubted and not are_units([cell for cell in cells if cell not in doubted]) else None


def _could_be_header(first: Row, layout: Layout, body: Body) -> bool:
    """Years, or pandas's 0, 1, 2, over lines that are not."""
    below = body.numbers[1:ROWS_COMPARED]
    if layout.header is None and are_consecutive(first):
        return bool((below[:, 1:] != below[:, :-1] + 1).any())
    if layout.header and (len(layout.columns) == 1 or layout.header.numeric):
        return False
    return are_years(first) and below.size > 0 and not ((below >= YEARS[0]) & (below <= YEARS[-1])).any()


def _has_all_numbers(row: Row, layout: Layout) -> bool:
    return set(layout.columns) <= set(row.numeric)
