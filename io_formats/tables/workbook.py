"""A table from a sheet of a workbook."""

import io
import math
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from io_formats import limits
from io_formats.diagnostics import LineError, nearest, quote
from io_formats.escapes import printable
from io_formats.interrupts import tick
from io_formats.tables import formulas
from io_formats.tables.calamine import Ask, UnusableWorkbook, worker
from io_formats.tables.cells import Row, Stored, marks_of
from io_formats.tables.delimited import COMMENT
from io_formats.tables.faults import UNCOMPUTED
from io_formats.tables.layout import NO_NUMBERS
from io_formats.tables.scanner import Scanner
from io_formats.tables.sheet import TableOptions
from io_formats.tables.table import Table, read_sheet

EMPTY_CELLS_A_CELL = 5  # of those above and among the data, in the limit on cells
MOST_OFFERED = 5  # of the other sheets' titles

Line = list[float | str]


class Content(NamedTuple):
    lines: list[Line]
    formulas: list[formulas.Cell]  # with the errors; none if all is well with them


class Worksheet:
    """A sheet.Sheet."""

    separator = ","  # so that a number that is stored as text is read as in a file with commas

    def __init__(self, lines: list[Line]) -> None:
        self.blanks: list[int] = []
        self.comments: list[Row] = []
        self.scanner: Scanner | None = None
        self._rows = self._read(lines)

    def __iter__(self) -> Iterator[Row]:
        return self._rows

    def _read(self, lines: list[Line]) -> Iterator[Row]:
        for number, values in enumerate(lines, 1):
            if self.scanner and self.scanner.take_values(values, number):
                continue
            tick()
            row = Row(number, list(map(_text, values)))
            if not any(row.cells):
                self.blanks.append(number)
            elif not any(row.cells[1:]) and COMMENT.match(row.cells[0]):
                self.comments.append(Row(number, row.cells[:1]))
            else:
                yield row


def read_workbook(
    data: bytes, name: str, sheet: str | int | None, options: TableOptions
) -> tuple[str, Table]:
    """What messages call the sheet, and its table. By default it is the first visible one with numbers."""
    archive = _archive(data)
    with worker() as ask:
        sheets = dict(ask(data))
        title, content, covers = _first_with_data(ask, archive, _candidates(sheets, sheet))
    name, others, choice = f"{name}, sheet {quote(title)}", [each for each in sheets if each != title], ""
    if others and sheet is None:
        choice = f'; "sheet" can pick {" or ".join(map(quote, others[:MOST_OFFERED]))}'
        choice += " ..." * (len(others) > MOST_OFFERED)
    try:
        table = read_sheet(lambda: Worksheet(content.lines), options)
    except LineError as error:
        unsaved = next((cell for cell in content.formulas if cell.is_lost and cell.shown[0] == "="), None)
        if unsaved and error.cause == NO_NUMBERS:
            error = LineError(unsaved.line + 1, f"{quote(unsaved.shown)} has no value; {UNCOMPUTED}")
        raise LineError(error.line, error.cause + choice).in_file(name) from None
    if content.formulas and all(cell.shown == "0" for cell in content.formulas):
        cause = (
            "every formula has the value 0; if none was computed, have a spreadsheet program save the file"
        )
        table.notes.add("formulas", content.formulas[0].line + 1, cause)
    if covers:
        cause = f'the sheet {quote(covers[0])} is passed over, though it has formulas; "sheet" decides'
        table.notes.add("sheet", 1, cause)
    if table.filled and archive is None:
        cause = "a cell with an error such as #DIV/0! counts as empty in this format; in .xlsx it is refused"
        table.notes.add("errors", 1, cause)
    return name, table._replace(account=table.account + choice, is_bare=False)


def _archive(data: bytes) -> zipfile.ZipFile | None:
    """That of an .xlsx workbook, or None for another format."""
    if not data.startswith(b"PK"):
        return None
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except formulas.DAMAGE as error:
        raise _damaged(error) from None
    if sum(member.file_size for member in archive.infolist()) > limits.MAX_BYTES:
        raise UnusableWorkbook(f"the content is larger than the limit of {limits.MAX_BYTES:,} bytes")
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise UnusableWorkbook("this zip archive has a password; unpack it first")
    names = set(archive.namelist())
    if not names & {"[Content_Types].xml", "content.xml"}:
        raise UnusableWorkbook("this zip archive is no workbook; unpack it, or save it as .xlsx or CSV")
    return None if names & {"content.xml", "xl/workbook.bin"} else archive


def _candidates(sheets: dict[str, bool], option: str | int | None) -> list[str]:
    """`sheets` tells by title whether each is visible."""
    titles = list(sheets)
    if not titles:
        raise UnusableWorkbook("the workbook has no sheet of cells")
    if option is None:
        return [title for title in titles if sheets[title]] or titles
    if isinstance(option, str) or (str(option) in sheets and option >= len(titles)):
        if str(option) not in sheets:
            raise UnusableWorkbook(f"there is no sheet {quote(str(option))}{nearest(str(option), titles)}")
        return [str(option)]
    if option >= len(titles):
        raise UnusableWorkbook(f"there is no sheet {option} among {len(titles)}, counted from 0")
    return [titles[option]]


def _first_with_data(
    ask: Ask, archive: zipfile.ZipFile | None, titles: list[str]
) -> tuple[str, Content, list[str]]:
    """The sheet's title and content, and the titles of the sheets before it that may be covers.

    Those have formulas or errors, but no table of numbers. The last of them serves if no sheet has one.
    """
    covers: dict[str, Content] = {}
    for title in titles:
        content = _content(ask, archive, title)
        has_numbers = any(_numbers(content.lines))
        if has_numbers and (title == titles[-1] or not _is_summary(content.lines, archive, title)):
            return title, content, list(covers)
        if has_numbers or any(cell.is_lost for cell in content.formulas):
            covers[title] = content
    if covers:
        title, content = covers.popitem()
    return title, content, list(covers)


def _content(ask: Ask, archive: zipfile.ZipFile | None, title: str) -> Content:
    most = EMPTY_CELLS_A_CELL * limits.MAX_SHEET_CELLS
    lines = ask((title, most))
    if lines is None or sum(len(line) for line in lines if any(line)) > limits.MAX_SHEET_CELLS:
        raise _too_large()
    try:
        cells = formulas.formulas_and_errors(archive, title) if archive else []
    except formulas.DAMAGE as error:
        raise _damaged(error) from None
    if lost := [cell for cell in cells if cell.is_lost]:
        height = max(len(lines), *(cell.line + 1 for cell in lost))
        width = max(len(lines[0]) if lines else 0, *(cell.column + 1 for cell in lost))
        if height * width > most:
            raise _too_large()
        lines += [[]] * (height - len(lines))
        lines = [line + [""] * (width - len(line)) for line in lines]
        for cell in lost:
            lines[cell.line][cell.column] = cell.shown
    return Content(lines, cells)


def _numbers(lines: list[Line]) -> Iterator[tuple[int, int]]:
    """The line and the column of each number."""
    for i, line in enumerate(lines):
        tick()
        yield from (
            (i, j) for j, cell in enumerate(line) if type(cell) is float or (cell and marks_of(str(cell)))
        )


def _is_summary(lines: list[Line], archive: zipfile.ZipFile | None, title: str) -> bool:
    """Whether the numbers are all computed, and stand beside captions in one column that has no heading."""
    line, column = next(_numbers(lines))
    if archive is None or not any(lines[line][:column]) or (line > 0 and lines[line - 1][column]):
        return False
    if any(j != column for _, j in _numbers(lines)):
        return False
    try:
        return formulas.places_of_formulas(archive, title).issuperset(_numbers(lines))
    except formulas.DAMAGE as error:
        raise _damaged(error) from None


def _damaged(error: Exception) -> UnusableWorkbook:
    return UnusableWorkbook(f"not a usable workbook: {printable(str(error)[:200]) or 'a part is missing'}")


def _too_large() -> UnusableWorkbook:
    return UnusableWorkbook(f"the sheet passes the limit of {limits.MAX_SHEET_CELLS:,} cells")


def _text(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return "nan" if math.isnan(value) else Stored(repr(value).removesuffix(".0"))
