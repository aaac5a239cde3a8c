"""Which of a table's first lines is its header, and where its data starts."""

from io_formats.diagnostics import LineError, Notes, quote
from io_formats.escapes import label_of
from io_formats.tables.cells import Row, is_failed_number, is_placeholder, is_plain_number
from io_formats.tables.delimited import SPACES
from io_formats.tables.headings import (
    RULER,
    are_years,
    is_amount,
    is_data,
    is_garbled,
    is_subordinate,
)
from io_formats.tables.sheet import Sheet, TableOptions


def find_header(
    sheet: Sheet, top: list[Row], first: int, left: int, options: TableOptions, notes: Notes
) -> tuple[Row | None, int]:
    """The header, and the place where the data starts. top[first] is the first row with numbers."""
    fullest = fullest_of(top[first:])
    numeric, after_titles = fullest.numeric, max((k + 1 for k in range(first) if top[k].numeric), default=0)
    headings = top[after_titles:first]
    if headings and left not in numeric and options.header is not False and not are_years(top[first]):
        top[first - 1] = headings[-1] = _with_corner(headings, fullest, sheet.separator)

    header = (
        None if _names_all(top[first], options) else _header_of_text(headings, numeric, left, options, notes)
    )
    in_comment = _header_in_comment(sheet, top[first], options) if options.header is not False else None
    if header is None and not in_comment and _is_header_of_numbers(top[first:], left, options, notes):
        return top[first], first + 1
    if header and options.header is False:
        return None, top.index(header)
    between = range(top.index(header) + 1 if header else after_titles, first)
    start = next((k for k in between if is_data(top[k], numeric, left, bool(header))), first)
    if 0 < start == first and not top[first - 1].filled():  # "", as pandas writes a missing number
        start -= 1
    if header is None and options.header is not False:
        header = in_comment or _header_with_holes(headings, numeric)
    return header, start


def fullest_of(rows: list[Row]) -> Row:
    return max(rows, key=lambda row: len(row.numeric))


def _header_of_text(
    rows: list[Row], numeric: list[int], left: int, options: TableOptions, notes: Notes
) -> Row | None:
    """The last of the rows above the numbers that names all their columns, unless that gives units."""
    if naming := [row for row in rows if _names_all(row, options)]:
        return naming[-1]
    needed = [j for j in numeric if j != left] or numeric
    full = [
        row
        for row in rows
        if all(cell and not RULER.match(cell) for cell in map(row.cell, needed))
        and not all(is_placeholder(row.cell(j)) for j in needed)
        and (options.header or not is_garbled(row))
    ]
    while len(full) > 1 and is_subordinate(full[-1], full[-2], numeric, left):
        full.pop()
    if not full:
        return None
    header = full[-1]
    if len(full) > 1 and full[-2].line == header.line - 1 and len(header.filled()) > 1:
        cause = f"it is taken as the header, and not line {header.line - 1}"
        notes.add("header", header.line, f'{cause}; "columns" with the names of one of them decides')
    elif options.header is None and all(is_amount(header.cell(j)) for j in numeric):
        cause = f"{quote(header.cell(numeric[0]))} is no number, so the line is taken as the header"
        notes.add("header", header.line, f'{cause}; "header": true confirms that')
    return header


def _is_header_of_numbers(rows: list[Row], left: int, options: TableOptions, notes: Notes) -> bool:
    row = rows[0]
    if options.header is not None or _names_all(row, options):
        return options.header is not False
    if len(rows) > 1 and not row.cell(left) and rows[1].cell(left):
        return True
    if row.has_words and len(row.filled()) > 2 and are_years(row) and len(rows) > 1:
        is_alone = len(row.numeric) == 1 and len(rows[1].numeric) == 1
        if not is_alone and not are_years(rows[1]):
            notes.add("header", row.line, 'its years are taken as the header; "header": true confirms that')
            return True
    return False


def _names_all(row: Row, options: TableOptions) -> bool:
    names = options.columns or (options.key_names() if options.header is not False else [])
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


def _header_in_comment(sheet: Sheet, first: Row, options: TableOptions) -> Row | None:
    """As NumPy's savetxt writes one, or as a first column named # makes one."""
    prose_would_fit = sheet.separator == SPACES or len(first.cells) == 1
    if prose_would_fit and not options.header and not options.columns:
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
