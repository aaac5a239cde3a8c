"""Where a table's parts are: its titles, its header, its row labels and its columns of numbers."""

from collections.abc import Collection, Iterator
from typing import NamedTuple, Protocol

from io_formats.diagnostics import LineError, Notes, nearest, quote
from io_formats.escapes import label_of
from io_formats.interrupts import tick
from io_formats.tables.cells import Row, is_failed_number, is_placeholder, is_plain_number, style_of
from io_formats.tables.delimited import SPACES, Delimited
from io_formats.tables.headings import (
    RULER,
    are_years,
    is_amount,
    is_data,
    is_garbled,
    is_subordinate,
    is_unit,
    stands_for_number,
)
from io_formats.tables.scanner import Scanner

NO_NUMBERS = "the file holds no numbers"
MOST_TOP_ROWS = 50  # of the rows with numbers among which a header is sought


class Sheet(Protocol):
    """Delimited text or a workbook's sheet. It iterates over its rows once."""

    separator: str
    blanks: list[int]
    comments: list[Row]
    scanner: Scanner | None  # once it is set, it takes the rows that it can, and those are not given

    def __iter__(self) -> Iterator[Row]: ...


class Wishes(NamedTuple):
    """What the user has settled. With None the file's content decides."""

    header: bool | None = None
    labelling: bool | str | list[str] | None = None  # whether the first column labels the rows, or which do
    columns: list[str] | None = None
    missing: float | dict[str, float] | None = None  # what an empty cell stands for, or does by column

    def key_names(self) -> list[str]:
        wish = self.labelling
        return [wish] if isinstance(wish, str) else wish if isinstance(wish, list) else []


class Layout(NamedTuple):
    passed: list[Row]  # titles and units
    header: Row | None
    first_rows: list[Row]  # the rows of data that have been read
    numeric: list[int]  # the columns that are known to hold numbers
    keys: list[int]  # those that label the rows
    columns: list[int]  # those of the matrix
    fills: dict[int, float]  # by column, what an empty cell stands for


def find_layout(sheet: Sheet, wishes: Wishes, notes: Notes, numeric_too: Collection[int] = ()) -> Layout:
    top = _top(iter(sheet))
    first = _first_with_data(top, set(sheet.blanks))
    left = min([*(row.filled()[0] for row in top[first:] if row.numeric), *numeric_too])  # the first column
    header, start = _header(sheet, top, first, left, wishes, notes)
    passed = [row for row in top[:start] if row is not header]
    rows = [Row(row.line, row.cells) for row in top[start:]]  # afresh, with the numbers that were not sure
    if not rows or not (numeric := _fullest(rows).numeric):
        raise LineError(top[first].line, "no numbers stand under this header")
    plain = {j for row in rows for j in row.numeric if is_plain_number(row.cells[j])}
    if plain and left not in plain and wishes.labelling is None:  # labels such as 10 EUR
        numeric = [j for j in numeric if j != left]
    numeric = sorted({*numeric, *numeric_too})
    if names := wishes.key_names():
        keys = [_column_named(name, header, rows[0]) for name in names]
    else:
        is_labelled = wishes.labelling is None and _has_labels(sheet, header, rows, numeric, left, notes)
        keys = [left] * bool(wishes.labelling or is_labelled)
    columns = _columns(header, numeric, keys, wishes.columns)
    return Layout(passed, header, rows, numeric, keys, columns, _fills(header, rows, wishes.missing))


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


def _fullest(rows: list[Row]) -> Row:
    return max(rows, key=lambda row: len(row.numeric))


def _first_with_data(top: list[Row], blanks: set[int]) -> int:
    """Above a line of headings, a title may hold numbers too."""
    with_numbers, fullest = [k for k, row in enumerate(top) if row.numeric], _fullest(top)
    plain = next((k for k in with_numbers if not top[k].has_words), None)
    start = 0
    for k, row in enumerate(top[: with_numbers[-1] if plain is None else plain]):
        if (
            row.numeric
            or len(row.filled()) < 2
            or (k > with_numbers[0] and any(map(stands_for_number, row.cells)))
        ):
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
    elif wishes.header is None and all(is_amount(header.cell(j)) for j in numeric):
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
    names = wishes.columns or (wishes.key_names() if wishes.header is not False else [])
    return bool(names) and set(names) <= set(map(label_of, row.cells))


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
    if above and len(above[0].cells) == len(first.filled()) and not any(map(is_plain_number, above[0].cells)):
        is_prose = len(first.cells) == 1 and " " in above[0].cells[0]
        return None if is_prose else Row(above[0].line, [above[0].cells[0] or "#", *above[0].cells[1:]])
    return None


def _header_with_holes(above: list[Row], numeric: list[int]) -> Row | None:
    if not above or above[-1].numeric or len(above[-1].cells) <= numeric[-1]:
        return None
    named = [j for j in numeric if above[-1].cell(j) and not is_failed_number(above[-1].cell(j))]
    return above[-1] if len(named) > 1 and 2 * len(named) > len(numeric) else None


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


def _columns(header: Row | None, numeric: list[int], keys: list[int], wish: list[str] | None) -> list[int]:
    if wish is not None:
        numeric = [_column_named(name, header, Row(1, [])) for name in wish]
    if not (columns := [j for j in numeric if j not in keys]):
        raise LineError(header.line if header else 1, "beside the row labels, there is no column of numbers")
    return columns


def _fills(header: Row | None, rows: list[Row], wish: float | dict[str, float] | None) -> dict[int, float]:
    if isinstance(wish, dict):
        return {_column_named(name, header, rows[0]): value for name, value in wish.items()}
    width = max(len(row.cells) for row in [*rows, *filter(None, [header])])
    return {} if wish is None else dict.fromkeys(range(width), wish)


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
