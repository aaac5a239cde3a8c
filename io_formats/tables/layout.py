"""Where a table's parts are: its titles, its header, its row labels and its columns of numbers."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple, Protocol

from io_formats.diagnostics import LineError, Notes, nearest, quote
from io_formats.escapes import label_of
from io_formats.tables.cells import Row, is_failed_number, is_placeholder
from io_formats.tables.delimited import SPACES
from io_formats.tables.headings import (
    QUANTITY,
    RULER,
    are_years,
    has_faulty_cell,
    is_data,
    is_garbled,
    is_subordinate,
)

MOST_TOP_ROWS = 50  # of the rows with numbers among which a header is sought


class Sheet(Protocol):
    """Delimited text or a workbook's sheet. It iterates over its rows once."""

    separator: str
    blanks: list[int]
    comments: list[Row]

    def __iter__(self) -> Iterator[Row]: ...


class Wishes(NamedTuple):
    """What the user has settled. With None the file's content decides."""

    header: bool | None = None
    labelling: bool | str | None = None  # whether the first column labels the rows, or which one does
    columns: list[str] | None = None


class Layout(NamedTuple):
    passed: list[Row]  # titles and units
    header: Row | None
    first_rows: list[Row]  # the rows of data that have been read
    labelling: int | None  # the column of row labels
    columns: list[int]  # those of numbers


def find_layout(sheet: Sheet, wishes: Wishes, notes: Notes) -> Layout:
    top = _top(iter(sheet))
    first = _first_with_data(top, set(sheet.blanks))
    left = min(row.filled()[0] for row in top[first:] if row.numeric)  # the table's first column
    header, start = _header(sheet, top, first, left, wishes, notes)
    passed, rows = [row for row in top[:start] if row is not header], top[start:]
    if not rows or not (numeric := _fullest(rows).numeric):
        raise LineError(top[first].line, "no numbers stand under this header")
    labelling = _labelling(header, rows, numeric, left, wishes.labelling)
    return Layout(passed, header, rows, labelling, _columns(header, numeric, labelling, wishes.columns))


def _top(rows: Iterator[Row]) -> list[Row]:
    """The rows up to the second that is surely data."""
    top, with_numbers = [], 0
    for row in rows:
        top.append(row)
        with_numbers += bool(row.numeric)
        if with_numbers == MOST_TOP_ROWS or (row.numeric and not row.has_words):
            break
    if not with_numbers:
        raise LineError(1, "the file holds no numbers")
    return [*top, *islice(rows, 1)]


def _fullest(rows: list[Row]) -> Row:
    return max(rows, key=lambda row: len(row.numeric))


def _first_with_data(top: list[Row], blanks: set[int]) -> int:
    """Above a line of headings, a title may hold numbers too."""
    with_numbers, fullest = [k for k, row in enumerate(top) if row.numeric], _fullest(top)
    plain = next((k for k in with_numbers if not top[k].has_words), None)
    start = 0
    for k, row in enumerate(top[: with_numbers[-1] if plain is None else plain]):
        if row.numeric or len(row.filled()) < 2 or (k > with_numbers[0] and has_faulty_cell(row)):
            continue
        # Among labelled rows, a line of text might as well be a faulty one of them, so it takes two signs.
        signs = [row.line < fullest.line, row.line - 1 in blanks, not start]
        if plain is not None or sum(signs) >= 2:
            start = k + 1
    return next(k for k in with_numbers if k >= start)


def _header(
    sheet: Sheet, top: list[Row], first: int, left: int, wishes: Wishes, notes: Notes
) -> tuple[Row | None, int]:
    """The header, and the place where the data starts. top[first] is the first row with numbers."""
    fullest = _fullest(top[first:])
    numeric, after_titles = fullest.numeric, max((k + 1 for k in range(first) if top[k].numeric), default=0)
    headings = top[after_titles:first]
    if headings and left not in numeric and wishes.header is not False and not are_years(top[first]):
        top[first - 1] = headings[-1] = _with_corner(headings, fullest, sheet.separator)

    header = (
        None if _names_all(top[first], wishes) else _header_of_text(headings, numeric, left, wishes, notes)
    )
    in_comment = _header_in_comment(sheet, top[first], wishes) if wishes.header is not False else None
    if header is None and not in_comment and _is_header_of_numbers(top[first:], left, wishes, notes):
        return top[first], first + 1
    if header and wishes.header is False:
        return None, top.index(header)
    between = range(top.index(header) + 1 if header else after_titles, first)
    start = next((k for k in between if is_data(top[k], numeric, left, bool(header))), first)
    if 0 < start == first and not top[first - 1].filled():  # "", as pandas writes a missing number
        start -= 1
    if header is None and wishes.header is not False:
        header = in_comment or _header_with_holes(headings, numeric)
    return header, start


def _header_of_text(
    rows: list[Row], numeric: list[int], left: int, wishes: Wishes, notes: Notes
) -> Row | None:
    """The last of the rows above the numbers that names all their columns, unless that gives units."""
    if naming := [row for row in rows if _names_all(row, wishes)]:
        return naming[-1]
    needed = [j for j in numeric if j != left] or numeric
    full = [
        row
        for row in rows
        if all(cell and not RULER.match(cell) for cell in map(row.cell, needed))
        and not all(is_placeholder(row.cell(j)) for j in needed)
        and (wishes.header or not is_garbled(row))
    ]
    while len(full) > 1 and is_subordinate(full[-1], full[-2], numeric, left):
        full.pop()
    if not full:
        return None
    header = full[-1]
    if len(full) > 1 and full[-2].line == header.line - 1 and len(header.filled()) > 1:
        cause = f"it is taken as the header, and not line {header.line - 1}"
        notes.add("header", header.line, f'{cause}; "columns" with the names of one of them decides')
    elif wishes.header is None and all(QUANTITY.match(header.cell(j)) for j in numeric):
        cause = f"{quote(header.cell(numeric[0]))} is no number, so the line is taken as the header"
        notes.add("header", header.line, f'{cause}; "header": true confirms that')
    return header


def _is_header_of_numbers(rows: list[Row], left: int, wishes: Wishes, notes: Notes) -> bool:
    row = rows[0]
    if wishes.header is not None or _names_all(row, wishes):
        return wishes.header is not False
    if len(rows) > 1 and not row.cell(left) and rows[1].cell(left):
        return True
    if row.has_words and len(row.filled()) > 2 and are_years(row) and len(rows) > 1:
        is_alone = len(row.numeric) == 1 and len(rows[1].numeric) == 1
        if not is_alone and not are_years(rows[1]):
            notes.add("header", row.line, 'its years are taken as the header; "header": true confirms that')
            return True
    return False


def _names_all(row: Row, wishes: Wishes) -> bool:
    return bool(wishes.columns) and set(wishes.columns or ()) <= set(map(label_of, row.cells))


def _with_corner(headings: list[Row], labelled: Row, separator: str) -> Row:
    """The last of the headings. R writes no cell above the row labels, unless commas separate them."""
    last, width = headings[-1], labelled.numeric[-1] + 1
    if len(last.cells) >= width or any(len(row.filled()) >= width - 1 for row in headings[:-1]):
        return last
    if separator != "," and len(last.cells) == len(labelled.cells) - 1:
        return Row(last.line, ["", *last.cells])
    if len(last.filled()) > 1 and separator != SPACES:
        raise too_many_cells(labelled, last)
    return last


def too_many_cells(row: Row, header: Row) -> LineError:
    cause = f"it has more cells than the header in line {header.line}"
    return LineError(row.line, f"{cause}; quote a cell that holds the separator")


def _header_in_comment(sheet: Sheet, first: Row, wishes: Wishes) -> Row | None:
    """As NumPy's savetxt writes one, or as a first column named # makes one."""
    prose_would_fit = sheet.separator == SPACES or len(first.cells) == 1
    if prose_would_fit and not wishes.header and not wishes.columns:
        return None
    above = [row for row in sheet.comments if row.line == first.line - 1]
    if above and len(above[0].cells) == len(first.filled()) and not above[0].numeric:
        is_prose = len(first.cells) == 1 and " " in above[0].cells[0]
        return None if is_prose else Row(above[0].line, [above[0].cells[0] or "#", *above[0].cells[1:]])
    return None


def _header_with_holes(above: list[Row], numeric: list[int]) -> Row | None:
    if not above or above[-1].numeric or len(above[-1].cells) <= numeric[-1]:
        return None
    named = [j for j in numeric if above[-1].cell(j) and not is_failed_number(above[-1].cell(j))]
    return above[-1] if len(named) > 1 and 2 * len(named) > len(numeric) else None


def _labelling(
    header: Row | None, rows: list[Row], numeric: list[int], left: int, wish: bool | str | None
) -> int | None:
    if isinstance(wish, str):
        return _column_named(wish, header, rows[0])
    if wish is not None:
        return left if wish else None
    if left not in numeric:
        return left
    has_corner = header and not header.cell(left) and len(header.cells) == len(rows[0].cells)
    return left if header and has_corner and numeric[1:] and all(map(header.cell, numeric[1:])) else None


def _columns(header: Row | None, numeric: list[int], index: int | None, wish: list[str] | None) -> list[int]:
    if wish is not None:
        numeric = [_column_named(name, header, Row(1, [])) for name in wish]
    if not (columns := [j for j in numeric if j != index]):
        raise LineError(header.line if header else 1, "beside the row labels, there is no column of numbers")
    return columns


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
