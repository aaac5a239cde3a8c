"""The cells for which a table is refused, each with its line and its column."""

import re

from io_formats.diagnostics import LineError, quote
from io_formats.tables.cells import (
    Row,
    are_failed_numbers,
    decimal_mark,
    is_gap,
    is_placeholder,
    is_plain_number,
    marks_of,
)
from io_formats.tables.header import too_many_cells
from io_formats.tables.layout import Layout
from io_formats.tables.sheet import TableOptions

UNCOMPUTED = "have a spreadsheet program compute and save the formulas"
EMPTY = '"missing" says what an empty cell stands for, as in "missing": 0 or "missing": "inf"'
_PART = r"[-+]?[\d.,][\d.,eE%+-]*|inf|-"
SEVERAL_NUMBERS = re.compile(rf"(?:{_PART})(?:[\s;|]+(?:{_PART}))+")


def check_row(row: Row, layout: Layout, options: TableOptions) -> None:
    for j in sorted(set(layout.columns).difference(row.numeric)):
        if not (j in layout.fills and j < len(row.cells) and is_gap(row.cells[j])):
            raise _not_a_number(row, j, layout, _advice(row, j, layout, options))
    for j in layout.keys:
        if not row.cell(j):
            way = '; "index": false does without labels' * (len(layout.keys) == 1)
            raise LineError(row.line, f"column {j + 1} is empty, but it labels the rows{way}")
    header = layout.header
    if header and layout.keys and row.numeric and row.numeric[-1] >= len(header.cells):
        raise too_many_cells(row, header)


def check_text(column: int, cells: set[str], layout: Layout) -> None:
    """For a column that is taken for labels or left out, since its first cell is no number."""
    is_labels, is_named = column in layout.keys, bool(layout.header and layout.header.cell(column))
    advice = '"index": true makes it the row labels' if is_labels else '"columns" can leave it out'
    if layout.first_rows[0].cell(column).startswith("=") and all(map(is_placeholder, cells)):
        advice = UNCOMPUTED
    elif any(map(is_plain_number, cells)):
        has_gaps = all(is_gap(cell) or marks_of(cell) for cell in cells)
        advice = f"it holds numbers below, and {EMPTY if has_gaps else advice}"
    elif all(map(SEVERAL_NUMBERS.fullmatch, cells)):
        advice = f"use one separator throughout, or {advice}"
    elif not (all(map(is_placeholder, cells)) if is_labels else not is_named and are_failed_numbers(cells)):
        return
    raise _not_a_number(layout.first_rows[0], column, layout, advice)


def _advice(row: Row, column: int, layout: Layout, options: TableOptions) -> str:
    if row.cell(column).startswith("="):
        return UNCOMPUTED
    is_first, is_empty = row is layout.first_rows[0], column < len(row.cells) and is_gap(row.cells[column])
    if is_first and layout.header is None and options.header is None and row.filled() and not is_empty:
        return '"header": true makes this line the header'
    if is_first and layout.header and not row.numeric and row.filled():
        return f"a # in front leaves out a line of units{f', and {EMPTY}' * is_empty}"
    if is_empty:
        return EMPTY
    if not layout.keys and options.labelling is None and row.filled()[:1] == [column] == layout.columns[:1]:
        return '"index": true makes it the row labels' if len(layout.columns) > 1 and row.numeric else ""
    return ""


def _not_a_number(row: Row, column: int, layout: Layout, advice: str) -> LineError:
    if cell := row.cell(column):
        fault = f"holds {quote(cell)}, which is not a number"
    elif column < len(row.cells):
        fault = "is empty"
    else:
        fault = f"is missing: this row has {len(row.cells)} cells, and another {column + 1} or more"
    name = layout.header.cell(column) if layout.header else ""
    under = f" (under {quote(name)})" if name else ""
    return LineError(row.line, f"column {column + 1} {fault}{under}{'; ' * bool(advice)}{advice}")


def ambiguous_mark(rows: list[Row], columns: list[int], separator: str) -> LineError:
    usual, other = ",." if separator == ";" else ".,"
    places = [(row, j) for row in rows for j in columns]
    showing = [(row, j) for row, j in places if len(marks_of(row.cells[j])) == 1]
    if showing:
        earlier, k = showing[0]
        row, j = next(at for at in showing if marks_of(at[0].cells[at[1]]) != marks_of(earlier.cells[k]))
        cause = f"but line {earlier.line} holds {quote(earlier.cells[k])}; use one decimal mark"
    else:
        row, j = next((row, j) for row, j in places if decimal_mark([row.cells[j]], separator) is None)
        cause = (
            f"where {other!r} may mark decimals or thousands; write decimals with {usual!r}, and no thousands"
        )
    return LineError(row.line, f"column {j + 1} holds {quote(row.cells[j])}, {cause}")
