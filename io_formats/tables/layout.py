"""Where a table's parts are: its titles, its header, its row labels and its columns of numbers."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple, Protocol

from io_formats.diagnostics import LineError, Notes, nearest, quote
from io_formats.escapes import label_of
from io_formats.tables.cells import (
    CURRENCY,
    DATE,
    NUMBER_START,
    Row,
    are_failed_numbers,
    is_failed_number,
    is_placeholder,
    marks_of,
    number,
)
from io_formats.tables.delimited import SPACES

MOST_TOP_ROWS = 50  # of the rows with numbers among which a header is sought
YEARS = range(1900, 2101)
LONGEST_YEAR_STEP = 10
_MEASURE = (
    r"[kcmµμnMGT]?(?:m|g|s|l|L|W|Wh|J|N|Pa|Hz|V|A|t)|k?cal|h|hrs?|min|sec|d|days?|weeks?|months?|yrs?"
    r"|years?|hours?|ha|ft|in|mi|lbs?|oz|gal|bar|°[CF]?|K|%|pcs|units?|tons?|tonnes?|each|IU|ppm"
    rf"|[kM]?(?:{CURRENCY}|USD|EUR|GBP|CHF|JPY)"
)
UNIT = rf"[(\[].*[)\]]|(?:(?:in )?(?:{_MEASURE})(?:\^?[23²³])?|1(?=/[^\W\d]))(?:/.+| per .+)?|per .+"
QUANTITY = re.compile(r"[-+]?[\d.,]+ \S")
RULER = re.compile(r":?[-=_]{3,}:?")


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
    top, counts = _top(iter(sheet))
    first = _first_with_data(top, counts, set(sheet.blanks))
    fullest = top[max(range(first, len(top)), key=counts.__getitem__)]
    numeric = fullest.numeric
    left = min(top[k].filled()[0] for k in range(first, len(top)) if counts[k])
    after_titles = max((k + 1 for k in range(first) if counts[k]), default=0)
    headings = top[after_titles:first]
    if headings and left not in numeric and wishes.header is not False and not are_years(top[first]):
        top[first - 1] = headings[-1] = _with_corner(headings, fullest, sheet.separator)

    k = _header_of_text(headings, numeric, left, wishes, notes)
    k = None if k is None else after_titles + k
    if (k is None or _names_all(top[first], wishes)) and _is_header_of_numbers(
        top[first:], left, wishes, notes
    ):
        return _below(
            top,
            first + 1,
            top[first],
            max((row.numeric for row in top[first + 1 :]), key=len, default=[]),
            left,
            wishes,
        )
    if k is not None and wishes.header is False:
        return _below(top, k, None, numeric, left, wishes)
    header = None if k is None else top[k]
    if header is None and wishes.header is not False:
        header = _header_in_comment(sheet, top[first], wishes) or _header_with_holes(headings, numeric)
    between = range(after_titles if k is None else k + 1, first)
    start = next((j for j in between if _is_data(top[j], numeric, left, k is not None)), first)
    if 0 < start == first and not top[first - 1].filled():  # "", as pandas writes a missing number
        start -= 1
    return _below(top, start, header, numeric, left, wishes)


def _below(
    top: list[Row], start: int, header: Row | None, numeric: list[int], left: int, wishes: Wishes
) -> Layout:
    """The layout whose data begins at top[start], and whose first column that is not empty is `left`."""
    if not numeric:
        raise LineError(top[start - 1].line, "no numbers stand under this header")
    passed, rows = [row for row in top[:start] if row is not header], top[start:]
    labelling = _labelling(header, rows, numeric, left, wishes.labelling)
    return Layout(passed, header, rows, labelling, _columns(header, numeric, labelling, wishes.columns))


def are_years(row: Row) -> bool:
    if not row.numeric or _value(row, row.numeric[0]) not in YEARS:
        return False
    values = [_value(row, j) for j in row.numeric]
    steps = [b - a for a, b in pairwise(values)]
    in_order = any(all(0 < sign * step <= LONGEST_YEAR_STEP for step in steps) for sign in (1, -1))
    return in_order and all(value in YEARS for value in values)


def are_consecutive(row: Row) -> bool:
    values = (_value(row, j) for j in row.numeric)
    return len(row.numeric) > 1 and all(a.is_integer() and b - a == 1 for a, b in pairwise(values))


def _value(row: Row, column: int) -> float:
    return number(row.cells[column], marks_of(row.cells[column])[0])


def _top(rows: Iterator[Row]) -> tuple[list[Row], list[int]]:
    """The rows up to the second that is surely data, and how many numbers each holds."""
    top, counts, left = [], [], MOST_TOP_ROWS
    for row in rows:
        top.append(row)
        counts.append(len(row.numeric))
        left -= bool(counts[-1])
        if not left or (counts[-1] and not row.has_words):
            break
    for row in islice(rows, 1):
        top.append(row)
        counts.append(len(row.numeric))
    if not any(counts):
        raise LineError(1, "the file holds no numbers")
    return top, counts


def _first_with_data(top: list[Row], counts: list[int], blanks: set[int]) -> int:
    """Above a line of headings, a title may hold numbers too."""
    fullest, last = counts.index(max(counts)), max(k for k, count in enumerate(counts) if count)
    plain = next((k for k, row in enumerate(top) if counts[k] and not row.has_words), None)
    start = 0
    for k, row in enumerate(top[: last if plain is None else plain]):
        if counts[k] or len(row.filled()) < 2 or (any(counts[:k]) and any(map(_is_faulty, row.cells))):
            continue
        # Among labelled rows, a line of text might as well be a faulty one of them.
        if plain is not None or (k < fullest) + (row.line - 1 in blanks) + (not start) >= 2:
            start = k + 1
    return next(k for k in range(start, len(top)) if counts[k])


def _is_faulty(cell: str) -> bool:
    """`100 t` and `n/a` are, but not `10y`, which could be a heading."""
    return bool(is_placeholder(cell) or QUANTITY.match(cell))


def _header_of_text(
    rows: list[Row], numeric: list[int], left: int, wishes: Wishes, notes: Notes
) -> int | None:
    """Which of the rows above the numbers names all their columns: the last, unless that gives units."""
    needed = [j for j in numeric if j != left] or numeric
    full = [
        k for k, row in enumerate(rows) if all(row.cell(j) and not RULER.match(row.cell(j)) for j in needed)
    ]
    if wishes.columns and (naming := [k for k, row in enumerate(rows) if _names_all(row, wishes)]):
        return naming[-1]
    full = [k for k in full if not all(is_placeholder(rows[k].cell(j)) for j in needed)]
    if not wishes.header:
        full = [k for k in full if not _is_garbled(rows[k])]
    while len(full) > 1 and _is_subordinate(rows[full[-1]], rows[full[-2]], numeric, left):
        full.pop()
    if not full:
        return None
    header = rows[full[-1]]
    if len(full) > 1 and rows[full[-2]].line == header.line - 1 and len(header.filled()) > 1:
        cause = f"it is taken as the header, and not line {header.line - 1}"
        notes.add("header", header.line, f'{cause}; "columns" with the names of one of them decides')
    elif wishes.header is None and all(QUANTITY.match(header.cell(j)) for j in numeric):
        cause = f"{quote(header.cell(numeric[0]))} is no number, so the line is taken as the header"
        notes.add("header", header.line, f'{cause}; "header": true confirms that')
    return full[-1]


def _is_garbled(row: Row) -> bool:
    """Whether it holds only such cells as 1.2.3, with no letter, which are neither numbers nor dates."""
    cells = [cell for cell in row.cells if cell]
    return all(
        NUMBER_START.match(cell) and not (DATE.fullmatch(cell) or re.search(r"[^\W\d]", cell))
        for cell in cells
    )


def _is_subordinate(row: Row, above: Row, numeric: list[int], left: int) -> bool:
    """Whether a line under another that could be the header holds units, or faulty data."""
    cells = [row.cell(j) for j in numeric if row.cell(j)]
    if any(is_placeholder(cell) for cell in cells):
        return not any(map(is_failed_number, above.cells))
    is_near = row.line - above.line == 1 or len(cells) > 1
    if are_failed_numbers(cells) or any(map(QUANTITY.match, cells)):
        return is_near
    lacks_label = left not in numeric and bool(above.cell(left)) and not row.cell(left)
    return is_near and (lacks_label or len(set(cells)) < len(cells) or _are_units(cells))


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(UNIT, cell))


def _are_units(cells: list[str]) -> bool:
    return 2 * sum(map(_is_unit, cells)) > len(cells)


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
    if above and len(above[0].cells) == len(first.cells) and not above[0].numeric:
        return Row(above[0].line, [above[0].cells[0] or "#", *above[0].cells[1:]])
    return None


def _header_with_holes(above: list[Row], numeric: list[int]) -> Row | None:
    if not above or above[-1].numeric or len(above[-1].cells) <= numeric[-1]:
        return None
    named = [j for j in numeric if above[-1].cell(j) and not is_failed_number(above[-1].cell(j))]
    return above[-1] if len(named) > 1 and 2 * len(named) > len(numeric) else None


def _is_data(row: Row, numeric: list[int], left: int, has_header: bool) -> bool:
    """Whether a line without numbers just above the numbers is a faulty row of them."""
    cells = [row.cell(j) for j in numeric if row.cell(j)]
    if not has_header:
        return bool(cells) and (all(map(is_placeholder, cells)) or _is_garbled(row))
    if any(is_failed_number(cell) and not _is_unit(cell) for cell in cells):
        return True
    is_labelled = left not in numeric and bool(row.cell(left)) and not RULER.match(row.cell(left))
    return is_labelled and not _are_units(cells)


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
