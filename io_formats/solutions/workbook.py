"""The solution as an Excel workbook, in which text stays text and numbers read back exactly.

openpyxl makes the package and the headers. The other lines are written here, since it takes 40 µs for a cell
and keeps only 16 digits of a number.
"""

import io
import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain, count, islice
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from io_formats.escapes import printable
from io_formats.solutions.sheets import Line, Sheet, sheets
from io_formats.solutions.tables import Asked
from solver import Problem, Result

# Excel's limits.
MOST_LINES, LONGEST_NAME, LONGEST_TEXT = 1_048_576, 31, 32_767
NOT_IN_A_NAME = r"[\[\]:*?/\\\U00010000-\U0010ffff]|^'|'$"  # it counts a character beyond 16 bits twice
RESERVED_NAME = "history"

WIDTHS = 12, 40  # the least and the most of a column, in characters
MEASURED_LINES = 100  # from which the widths are taken
BOLD = Font(bold=True)
END_OF_LINES = b"</sheetData>"


def workbook_solution(problem: Problem, result: Result, asked: Asked) -> Iterator[bytes]:
    book, taken, bodies = Workbook(write_only=True), {RESERVED_NAME}, []
    for sheet in sheets(problem, result, asked):
        lines = iter(sheet.lines)
        head = list(islice(lines, min(MEASURED_LINES, MOST_LINES - 1)))
        while True:  # what does not fit goes on in a further sheet
            page = book.create_sheet(_free_name(sheet.name, taken))
            _lay_out(page, sheet, head)
            bodies.append(_as_xml(chain(head, islice(lines, MOST_LINES - 1 - len(head))), len(sheet.header)))
            if not (head := list(islice(lines, 1))):
                break
    empty, filled = io.BytesIO(), io.BytesIO()
    book.save(empty)
    by_path = {page.path.lstrip("/"): body for page, body in zip(book.worksheets, bodies, strict=True)}
    with ZipFile(empty) as source, ZipFile(filled, "w", ZIP_DEFLATED, compresslevel=1) as target:
        for path in source.namelist():
            part = source.read(path)
            if path in by_path:
                part = part.replace(END_OF_LINES, by_path.pop(path) + END_OF_LINES)
            target.writestr(path, part)
    assert not by_path
    yield filled.getvalue()


def _free_name(wanted: str, taken: set[str]) -> str:
    """One that Excel allows, and that differs from the others in more than case."""
    for number in count(1):
        ending = f" ({number})" * (number > 1)
        name = re.sub(NOT_IN_A_NAME, "_", _legible(wanted)[: LONGEST_NAME - len(ending)] or "_") + ending
        if name.casefold() not in taken:
            break
    taken.add(name.casefold())
    return name


def _lay_out(page: Any, sheet: Sheet, head: list[Line]) -> None:
    """The widths, and a header that stays in sight with the labels."""
    for number, column in enumerate(zip(sheet.header, *head, strict=True), 1):
        longest = max((len(entry) + 2 for entry in column if isinstance(entry, str)), default=0)
        page.column_dimensions[get_column_letter(number)].width = min(max(longest, WIDTHS[0]), WIDTHS[1])
    page.freeze_panes = f"{get_column_letter(sheet.labels + 1)}2"
    header = [WriteOnlyCell(page, _legible(str(title))) if title else None for title in sheet.header]
    for cell in filter(None, header):
        cell.font, cell.data_type = BOLD, "s"  # or `=a` would be a formula, and `#N/A` an error
    page.append(header)
    page.close()  # each holds a temporary file open, and a model may have thousands of families


def _as_xml(lines: Iterable[Line], width: int) -> bytes:
    """The lines below the header. What is not known is an empty cell, and infinity is text."""
    letters, pieces = [get_column_letter(k + 1) for k in range(width)], []
    for number, line in enumerate(lines, 2):
        cells = []
        for letter, entry in zip(letters, line, strict=True):
            if entry is None or entry != entry:
                continue
            if isinstance(entry, str) or math.isinf(entry):
                text = f'<t xml:space="preserve">{escape(_legible(str(entry))[:LONGEST_TEXT])}</t>'
                cells.append(f'<c r="{letter}{number}" t="inlineStr"><is>{text}</is></c>')
            else:
                cells.append(f'<c r="{letter}{number}"><v>{entry}</v></c>')
        pieces.append(f'<row r="{number}">{"".join(cells)}</row>'.encode())
    return b"".join(pieces)


def _legible(text: str) -> str:
    """XML has no way to hold a control character, or these two."""
    return printable(text).replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")
