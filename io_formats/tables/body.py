"""The rows of a table as a matrix, with their labels and the text beside them."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from io_formats import limits
from io_formats.diagnostics import LineError
from io_formats.tables.cells import Row, decimal_mark, is_dressed, marks_of, number
from io_formats.tables.delimited import Delimited
from io_formats.tables.faults import check_row, check_text, doubt_of_mark
from io_formats.tables.footnotes import take_footnotes
from io_formats.tables.layout import Layout, Sheet, Wishes
from io_formats.tables.scanner import Scanner
from solver.arrays import Vector

TELLING_COLUMNS = 100  # of those from which the decimal mark is first guessed


class Body(NamedTuple):
    numbers: Vector
    labels: list[str] | None
    texts: dict[int, set[str]]  # what the other columns hold
    cells: dict[int, list[str]]  # the same row by row, but for stray cells far to the right
    footnotes: list[Row]
    last_line: int
    dressed: list[str]  # the numbers that have a currency sign or brackets


class OtherMark(Exception):
    """The first rows have misled about the decimal mark, so the text has to be read again."""

    def __init__(self, mark: str) -> None:
        self.mark = mark


def read_body(sheet: Sheet, layout: Layout, wishes: Wishes, mark: str | None = None) -> Body:
    columns = layout.columns
    mark = mark or decimal_mark(_cells(layout.first_rows, columns[:TELLING_COLUMNS]), sheet.separator) or "."
    scanner, declined = _scan(sheet, layout, mark)
    footnotes = take_footnotes(declined, scanner.labels, layout, set(sheet.blanks))
    rows, count = list(declined.values()), scanner.count - len(footnotes)
    labels = None if layout.labelling is None else scanner.labels[:count]
    cells = {j: column[:count] for j, column in scanner.texts.items()}
    texts = _checked_texts(rows, labels, {j: set(cells[j]) - {""} for j in cells}, layout, wishes)

    shown = decimal_mark(_cells(rows, columns), sheet.separator)
    if shown is None:
        raise doubt_of_mark(rows, columns, sheet.separator)
    if shown != mark and len(rows) < count:
        raise OtherMark(shown)
    numbers = scanner.finish(count)
    for place, row in declined.items():
        numbers[place] = [number(row.cells[j], shown) for j in columns]
    dressed = list(filter(is_dressed, _cells(rows, columns)))
    return Body(numbers, labels, texts, cells, footnotes, max(scanner.last_line, rows[-1].line), dressed)


def _scan(sheet: Sheet, layout: Layout, mark: str) -> tuple[Scanner, dict[int, Row]]:
    """The scanner, which has taken the plain rows, and the others by their place."""
    columns, labelling = layout.columns, layout.labelling
    width = max(len(row.cells) for row in [*layout.first_rows, *filter(None, [layout.header])])
    others, most_rows = set(range(width)) - {*columns, labelling}, limits.MAX_ARRAY_ENTRIES // len(columns)
    scanner, declined = Scanner(columns, labelling, sorted(others), sheet.separator, mark, most_rows), {}
    if isinstance(sheet, Delimited):
        sheet.shortcut = scanner.take
    for row in chain(layout.first_rows, sheet):
        if scanner.count == most_rows:
            raise LineError(row.line, f"the table passes the limit of {limits.MAX_ARRAY_ENTRIES:,} entries")
        declined[scanner.reserve("" if labelling is None else row.cell(labelling), row.cells)] = row
    return scanner, declined


def _checked_texts(
    rows: list[Row], labels: list[str] | None, texts: dict[int, set[str]], layout: Layout, wishes: Wishes
) -> dict[int, set[str]]:
    used, labelling = {*layout.columns, layout.labelling}, layout.labelling
    for row in rows:
        check_row(row, layout, wishes)
        for j in set(row.filled()) - used:
            texts.setdefault(j, set()).add(row.cells[j])
    if labels and labelling is not None and not wishes.labelling and not marks_of(labels[0]):
        check_text(labelling, set(labels), layout)
    texts = {j: cells for j, cells in sorted(texts.items()) if cells}
    for j, cells in texts.items() if wishes.columns is None else ():
        check_text(j, cells, layout)
    return texts


def _cells(rows: list[Row], columns: list[int]) -> Iterator[str]:
    return (row.cell(j) for row in rows for j in columns)
