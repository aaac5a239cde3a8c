"""The rows of a table as a matrix, with their labels and the text beside them."""

from collections.abc import Iterator
from itertools import chain, filterfalse
from typing import NamedTuple

from io_formats import limits
from io_formats.diagnostics import LineError
from io_formats.interrupts import tick
from io_formats.tables.cells import Row, decimal_mark, is_dressed, is_gap, is_plain_number, marks_of, number
from io_formats.tables.faults import ambiguous_mark, check_row, check_text
from io_formats.tables.footnotes import take_footnotes
from io_formats.tables.layout import Layout
from io_formats.tables.scanner import Scanner
from io_formats.tables.sheet import Sheet, TableOptions
from solver.arrays import Vector

TELLING_COLUMNS = 100  # of those from which the decimal mark is first guessed


class Body(NamedTuple):
    numbers: Vector
    keys: list[list[str]]  # the cells of the columns that label the rows
    texts: dict[int, set[str]]  # what the other columns hold
    cells: dict[int, list[str]]  # the same row by row, but for stray cells far to the right
    footnotes: list[Row]
    last_line: int
    dressed: list[str]  # the numbers that have a currency, brackets or a trailing minus
    filled: int  # the count of empty cells that have got a value


class ReadAgain(Exception):
    """The first rows were misleading. It has the true decimal mark, or columns that hold numbers or text."""

    def __init__(self, mark: str | None = None, is_numeric: dict[int, bool] | None = None) -> None:
        self.mark, self.is_numeric = mark, is_numeric or {}


def read_body(sheet: Sheet, layout: Layout, options: TableOptions, mark: str | None = None) -> Body:
    columns, fills = layout.columns, layout.fills
    mark = mark or decimal_mark(_cells(layout.first_rows, columns[:TELLING_COLUMNS]), sheet.separator) or "."
    scanner, declined = _scan(sheet, layout, mark)
    labels = scanner.texts[layout.keys[0]] if layout.keys else []
    footnotes = take_footnotes(declined, scanner.count, labels, layout, set(sheet.blanks))
    rows, count = list(declined.values()), scanner.count - len(footnotes)
    cells = {j: column[:count] for j, column in scanner.texts.items()}
    if numeric := _overlooked(cells, layout, options):
        raise ReadAgain(is_numeric=dict.fromkeys(numeric, True))
    if len(rows) == count and options.columns is None and (textual := _mistaken(rows, layout)):
        raise ReadAgain(is_numeric=dict.fromkeys(textual, False))
    keys = [cells.pop(j) for j in layout.keys]
    texts = _checked_texts(rows, keys, {j: set(cells[j]) - {""} for j in cells}, layout, options)

    shown = decimal_mark(_cells(rows, columns), sheet.separator)
    if shown is None:
        raise ambiguous_mark(rows, columns, sheet.separator)
    if shown != mark and len(rows) < count:
        raise ReadAgain(shown)
    numbers, filled = scanner.finish(count), scanner.filled
    for place, row in declined.items():
        tick()
        gaps = fills.keys() - row.numeric
        numbers[place] = [fills[j] if j in gaps else number(row.cells[j], shown) for j in columns]
        filled += len(gaps.intersection(columns))
    dressed = list(filter(is_dressed, _cells(rows, columns)))
    last_line = max(scanner.last_line, rows[-1].line)
    return Body(numbers, keys, texts, cells, footnotes, last_line, dressed, filled)


def _scan(sheet: Sheet, layout: Layout, mark: str) -> tuple[Scanner, dict[int, Row]]:
    """The scanner, which has taken the plain rows, and the others by their place."""
    columns, keys = layout.columns, layout.keys
    width = max(len(row.cells) for row in [*layout.first_rows, *filter(None, [layout.header])])
    others, most_rows = set(range(width)) - {*columns, *keys}, limits.MAX_ARRAY_ENTRIES // len(columns)
    sheet.scanner = Scanner(columns, keys, sorted(others), layout.fills, sheet.separator, mark, most_rows)
    scanner, declined = sheet.scanner, {}
    for row in chain(layout.first_rows, sheet):
        tick()
        if scanner.count == most_rows:
            raise LineError(row.line, f"the table passes the limit of {limits.MAX_ARRAY_ENTRIES:,} entries")
        declined[scanner.reserve(row.cells)] = row
    return scanner, declined


def _overlooked(cells: dict[int, list[str]], layout: Layout, options: TableOptions) -> frozenset[int]:
    """The columns of numbers that the first rows did not show to be such."""
    found = set()
    for j, column in cells.items():
        is_key, is_named = j in layout.keys, bool(layout.header and layout.header.cell(j))
        if j in layout.numeric or (options.labelling if is_key else options.columns):
            continue
        given = set(filterfalse(is_gap, set(column))) if j in layout.fills else column
        if all(map(marks_of, given)) and (any(map(is_plain_number, given)) if given else is_named):
            found.add(j)
    return frozenset(found)


def _mistaken(rows: list[Row], layout: Layout) -> set[int]:
    """Beside plain numbers, the columns of text that only begin like numbers, as `5 kr` over `free` does."""
    unsure = {j for j in layout.columns if not any(is_plain_number(row.cell(j)) for row in rows)}
    if len(unsure) == len(layout.columns):
        return set()
    return {
        j
        for j in unsure
        if any(j not in row.numeric and not (j in layout.fills and is_gap(row.cell(j))) for row in rows)
        and any(j in row.numeric for row in rows)
    }


def _checked_texts(
    rows: list[Row], keys: list[list[str]], texts: dict[int, set[str]], layout: Layout, options: TableOptions
) -> dict[int, set[str]]:
    used = {*layout.columns, *layout.keys}
    for row in rows:
        tick()
        check_row(row, layout, options)
        for j in set(row.filled()) - used:
            texts.setdefault(j, set()).add(row.cells[j])
    if keys and not options.labelling and not is_plain_number(keys[0][0]):
        check_text(layout.keys[0], set(keys[0]), layout)
    texts = {j: cells for j, cells in sorted(texts.items()) if cells}
    for j, cells in texts.items() if options.columns is None else ():
        check_text(j, cells, layout)
    return texts


def _cells(rows: list[Row], columns: list[int]) -> Iterator[str]:
    for row in rows:
        tick()
        yield from map(row.cell, columns)
