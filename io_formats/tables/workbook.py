"""Rows of cells from a sheet of an .xlsx workbook, which openpyxl reads."""

import datetime
import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from io_formats import limits
from io_formats.diagnostics import LineError, nearest, quote
from io_formats.escapes import printable
from io_formats.tables.cells import Row, Stored, marks_of
from io_formats.tables.delimited import COMMENT
from io_formats.tables.layout import Wishes
from io_formats.tables.table import Table, read_sheet

MOST_LINES = 2**20  # of a sheet, in the format itself
EMPTY_CELLS_A_CELL = 5  # of those right of the data that are only formatted, in the limit on cells


class UnusableWorkbook(Exception):
    pass


class Worksheet:
    """A layout.Sheet."""

    separator = ","  # so that a number that is stored as text is read as in a file with commas

    def __init__(self, lines: list[list[str]]) -> None:
        width = max(map(len, lines), default=0)
        self.blanks = [line for line, cells in enumerate(lines, 1) if not cells]
        self.comments = [
            Row(line, cells)
            for line, cells in enumerate(lines, 1)
            if len(cells) == 1 and COMMENT.match(cells[0])
        ]
        aside = {*self.blanks, *(row.line for row in self.comments)}
        self._rows = (
            Row(line, cells + [""] * (width - len(cells)))
            for line, cells in enumerate(lines, 1)
            if line not in aside
        )
        if width * (len(lines) - len(aside)) > limits.MAX_SHEET_CELLS:
            raise _too_large()

    def __iter__(self) -> Iterator[Row]:
        return self._rows


def read_workbook(data: bytes, name: str, sheet: str | int | None, wishes: Wishes) -> tuple[str, Table]:
    """What messages call the sheet, and its table. By default it is the first visible one with numbers."""
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl's, about styles and extensions
            title, others, lines, formulas = _load(data, sheet)
    except (UnusableWorkbook, MemoryError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl raise many kinds
        raise UnusableWorkbook(f"not a usable .xlsx workbook: {printable(str(error)[:200])}") from None
    name, choice = f"{name}, sheet {quote(title)}", ""
    if others and sheet is None:
        choice = f'; "sheet" can pick {" or ".join(map(quote, others[:5]))}{" ..." * (len(others) > 5)}'
    try:
        table = read_sheet(Worksheet(lines), wishes)
    except LineError as error:
        raise LineError(error.line, error.cause + choice).in_file(name) from None
    if formulas and all(lines[i][j : j + 1] == ["0"] for i, j in formulas):
        cause = (
            "every formula has the value 0; if none was computed, have a spreadsheet program save the file"
        )
        table.notes.add("formulas", formulas[0][0] + 1, cause)
    return name, table._replace(account=table.account + choice, is_bare=False)


def _load(
    data: bytes, wish: str | int | None
) -> tuple[str, list[str], list[list[str]], list[tuple[int, int]]]:
    """The sheet's title, those of the others, its cells, and the places of its formulas."""
    _check_archive(data)
    from openpyxl import load_workbook

    def opened(computed: bool) -> Any:
        return load_workbook(io.BytesIO(data), read_only=True, data_only=computed, keep_links=False)

    sheets = opened(False).worksheets
    sheet = _chosen(sheets, wish)
    lines, formulas, count = [], [], 0
    for i, cells in enumerate(_lines(sheet)):
        lines.append(_trimmed(list(map(_text, cells))))
        formulas += [(i, j) for j, cell in enumerate(cells) if cell.data_type == "f"]
        if (count := count + len(lines[-1])) > limits.MAX_SHEET_CELLS:
            raise _too_large()
    if formulas:  # openpyxl gives either them or their values
        for line, cells in zip(lines, _lines(opened(True)[sheet.title]), strict=True):
            saved = (cell.value is not None or cell.data_type != "n" for cell in cells)
            line[:] = _trimmed(
                [_text(new) if has else old for old, new, has in zip(line, cells, saved, strict=False)]
            )
    return sheet.title, [other.title for other in sheets if other is not sheet], lines, formulas


def _trimmed(line: list[str]) -> list[str]:
    while line and not line[-1]:
        line.pop()
    return line


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "[Content_Types].xml" not in archive.namelist() or "xl/workbook.bin" in archive.namelist():
            raise UnusableWorkbook(
                "this zip archive is no .xlsx workbook; unpack it, or save it as .xlsx or CSV"
            )
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_BYTES:
            raise UnusableWorkbook(f"the content is larger than the limit of {limits.MAX_BYTES:,} bytes")


def _chosen(sheets: list[Any], wish: str | int | None) -> Any:
    by_title = {sheet.title: sheet for sheet in sheets}
    if wish is None:
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
        return next(filter(_has_numbers, visible[:-1]), visible[-1])
    if isinstance(wish, str) or (str(wish) in by_title and wish >= len(sheets)):
        if str(wish) not in by_title:
            raise UnusableWorkbook(f"there is no sheet {quote(str(wish))}{nearest(str(wish), by_title)}")
        return by_title[str(wish)]
    if wish >= len(sheets):
        raise UnusableWorkbook(f"there is no sheet {wish} among {len(sheets)}, counted from 0")
    return sheets[wish]


def _has_numbers(sheet: Any) -> bool:
    return any(marks_of(_text(cell)) for cells in _lines(sheet) for cell in cells)


def _lines(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs declare wrong ones
    count = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        count += len(cells)
        if line > MOST_LINES or count > EMPTY_CELLS_A_CELL * limits.MAX_SHEET_CELLS:
            raise _too_large()
        yield cells


def _too_large() -> UnusableWorkbook:
    most = f"{MOST_LINES:,} lines or {limits.MAX_SHEET_CELLS:,} cells"
    return UnusableWorkbook(f"the sheet passes the limit of {most}")


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) in (int, float) and not math.isnan(value):
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if cell.data_type == "f" and not isinstance(value, str):
        return "=array formula"
    return "" if value is None else str(value).strip()
