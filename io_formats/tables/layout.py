"""Where a table's parts are: its titles, its header, its row labels and its columns of numbers."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

from io_formats.diagnostics import LineError, Notes, nearest, quote
from io_formats.escapes import label_of
from io_formats.interrupts import tick
from io_formats.tables.cells import Row, is_placeholder, is_plain_number, style_of
from io_formats.tables.delimited import Delimited
from io_formats.tables.header import find_header, fullest_of
from io_formats.tables.headings import (
    is_unit,
    stands_for_number,
)
from io_formats.tables.sheet import Sheet, TableOptions

NO_NUMBERS = "the file holds no numbers"
NO_COLUMNS: Mapping[int, bool] = MappingProxyType({})
MOST_TOP_ROWS = 50  # of the rows with numbers among which a header is sought


class Layout(NamedTuple):
    passed: list[Row]  # titles and units
    header: Row | None
    first_rows: list[Row]  # the rows of data that have been read
    numeric: list[int]  # the columns that are known to hold numbers
    keys: list[int]  # those that label the rows
    columns: list[int]  # those of the matrix
    fills: dict[int, float]  # by column, what an empty cell stands for


def find_layout(
    sheet: Sheet, options: TableOptions, notes: Notes, is_numeric: Mapping[int, bool] = NO_COLUMNS
) -> Layout:
    """`is_numeric` tells what a first reading has found about some columns."""
    numeric_too = [j for j in is_numeric if is_numeric[j]]
    top = _top(iter(sheet))
    first = _first_with_data(top, set(sheet.blanks))
    left = min([*(row.filled()[0] for row in top[first:] if row.numeric), *numeric_too])  # the first column
    header, start = find_header(sheet, top, first, left, options, notes)
    passed = [row for row in top[:start] if row is not header]
    rows = [Row(row.line, row.cells) for row in top[start:]]  # anew, so that cells such as 10 EUR count again
    if not rows or not (numeric := fullest_of(rows).numeric):
        raise LineError(top[first].line, "no numbers stand under this header")
    plain = {j for row in rows for j in row.numeric if is_plain_number(row.cells[j])}
    if plain and left not in plain and options.labelling is None:  # labels such as 10 EUR
        numeric = [j for j in numeric if j != left]
    numeric = sorted(j for j in {*numeric, *numeric_too} if is_numeric.get(j, True))
    if names := options.key_names():
        keys = [_column_named(name, header, rows[0]) for name in names]
    else:
        is_labelled = options.labelling is None and _has_labels(sheet, header, rows, numeric, left, notes)
        keys = [left] * bool(options.labelling or is_labelled)
    columns = _columns(header, numeric, keys, options.columns)
    return Layout(passed, header, rows, numeric, keys, columns, _fills(header, rows, options.missing))


def _top(rows: Iterator[Row]) -> list[Row]:
    """The rows up to the second that is surely data."""
    top: list[Row] = []
    with_numbers, is_last, row = 0, False, next(rows, None)
    while row:
        tick()
        below = None if is_last else next(rows, None)
        row.numeric = _sure_numbers(row, below or row)
        top.append(row)
        with_numbers += bool(row.numeric)
        is_last, row = with_numbers == MOST_TOP_ROWS or bool(row.numeric and not row.has_words), below
    if not with_numbers:
        raise LineError(1, NO_NUMBERS)
    return top


def _sure_numbers(row: Row, below: Row) -> list[int]:
    """Cells such as `1000 EUR` and `65-` may be labels, headings or units, which their neighbours tell."""
    others = (row.cell(j) for j in {*below.numeric} - {*row.numeric})
    if all(is_unit(row.cells[j]) for j in row.numeric) and any(map(is_unit, others)):  # 1000 $,t
        return []
    if any(is_plain_number(row.cells[j]) for j in row.numeric):
        first = row.filled()[0]
        return [j for j in row.numeric if j != first or is_plain_number(row.cells[j])]
    return row.numeric * any(style_of(row.cells[j]) == style_of(below.cell(j)) for j in row.numeric)


def _first_with_data(top: list[Row], blanks: set[int]) -> int:
    """Above a line of headings, a title may hold numbers too."""
    with_numbers, fullest = [k for k, row in enumerate(top) if row.numeric], fullest_of(top)
    plain = next((k for k in with_numbers if not top[k].has_words), None)
    start, begins_with_data = 0, len(top[with_numbers[0]].numeric) == len(fullest.numeric)
    for k, row in enumerate(top[: with_numbers[-1] if plain is None else plain]):
        # Under a title such as `Budget,2024`, cells such as `1m` and `3m` are headings, not faulty numbers.
        doubted = [cell for cell in row.cells if begins_with_data or " " in cell or is_placeholder(cell)]
        is_faulty = k > with_numbers[0] and any(map(stands_for_number, doubted))
        if row.numeric or len(row.filled()) < 2 or is_faulty:
            continue
        # Among labelled rows, a line of text might as well be a faulty one of them, so it takes two signs.
        signs = [row.line < fullest.line, row.line - 1 in blanks, not start]
        if plain is not None or sum(signs) >= 2:
            start = k + 1
    return next(k for k in with_numbers if k >= start)


def _has_labels(
    sheet: Sheet, header: Row | None, rows: list[Row], numeric: list[int], left: int, notes: Notes
) -> bool:
    """Whether the first column labels the rows. One of numbers does if it alone has no heading."""
    if left not in numeric:
        return True
    if not header or header.cell(left) or len(header.cells) != len(rows[0].cells):
        return False
    if not numeric[1:] or not all(map(header.cell, numeric[1:])):
        return False
    # Empty cells around the header take that sign away, so in a text of numbers alone they have to count up.
    is_plain = isinstance(sheet, Delimited) and not header.numeric and rows[0].filled() == numeric
    if not is_plain or all(header.cells[1:]):
        return True
    counts = [row.cell(left) for row in rows]
    start = int(counts[0][:18]) if counts[0].isdecimal() and counts[1:] else int(counts[0] == "1")
    is_counted = counts == [str(start + k) for k in range(len(counts))]
    cause = f"column {left + 1} has no heading, and is read as {'row labels' if is_counted else 'numbers'}"
    notes.add("corner", header.line, f'{cause}; "index": true or false decides')
    return is_counted


def _columns(header: Row | None, numeric: list[int], keys: list[int], option: list[str] | None) -> list[int]:
    if option is not None:
        numeric = [_column_named(name, header, Row(1, [])) for name in option]
    if not (columns := [j for j in numeric if j not in keys]):
        raise LineError(header.line if header else 1, "beside the row labels, there is no column of numbers")
    return columns


def _fills(header: Row | None, rows: list[Row], option: float | dict[str, float] | None) -> dict[int, float]:
    if isinstance(option, dict):
        return {_column_named(name, header, rows[0]): value for name, value in option.items()}
    width = max(len(row.cells) for row in [*rows, *filter(None, [header])])
    return {} if option is None else dict.fromkeys(range(width), option)


def _column_named(name: str, header: Row | None, first: Row) -> int:
    if header is None:
        cause = f'no header names the column {quote(name)}; "header": true makes the first line one'
        raise LineError(first.line, cause)
    names = list(map(label_of, header.cells))
    if name not in names:
        raise LineError(header.line, f"there is no column {quote(name)}{nearest(name, names)}")
    if names.count(name) > 1:
        raise LineError(header.line, f"{names.count(name)} columns are named {quote(name)}")
    return names.index(name)
