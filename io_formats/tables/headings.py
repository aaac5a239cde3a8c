"""What a line above the numbers may be: a header, units, a ruler, or a faulty row of data."""

import re
from itertools import pairwise

from io_formats.tables.cells import (
    CURRENCY,
    DATE,
    NUMBER_START,
    Row,
    are_failed_numbers,
    is_failed_number,
    is_placeholder,
    is_plain_number,
    marks_of,
    number,
)

YEARS = range(1900, 2101)
LONGEST_YEAR_STEP = 10
_MEASURE = (
    r"[kcmµμnMGT]?(?:m|g|s|l|L|W|Wh|J|N|Pa|Hz|V|A|t)|k?cal|h|hrs?|min|sec|d|days?|weeks?|months?|yrs?"
    r"|years?|hours?|ha|ft|in|mi|lbs?|oz|gal|bar|°[CF]?|K|%|pcs|units?|tons?|tonnes?|each|IU|ppm"
    rf"|[kM]?(?:{CURRENCY}|USD|EUR|GBP|CHF|JPY)"
)
_SCALE = r"(?:10{3}|1[,. ']0{3}|10{6}|'?000s?|10\^[369]|1e[369]) "  # as in 1000 t
UNIT = (
    rf"[(\[].*[)\]]|{_SCALE}\D.*|{CURRENCY} ?(?:'?000s?|[a-z].*)|per .+"
    rf"|(?:(?:in )?(?:{_MEASURE})(?:\^?[23²³])?|1(?=/[^\W\d]))(?:/.+| per .+)?"
)
QUANTITY = rf"[-+]?(?!(?:19|20)\d\d )[\d.,]+(?: \S|(?:{_MEASURE})$)"
RULER = re.compile(r":?[-=_]{3,}:?|```")


def are_years(row: Row) -> bool:
    if not row.numeric or _value(row, row.numeric[0]) not in YEARS:
        return False
    values = [_value(row, j) for j in row.numeric if is_plain_number(row.cells[j])]
    steps = [b - a for a, b in pairwise(values)]
    in_order = any(all(0 < sign * step <= LONGEST_YEAR_STEP for step in steps) for sign in (1, -1))
    return bool(values) and in_order and all(value in YEARS for value in values)


def are_consecutive(row: Row) -> bool:
    values = (_value(row, j) for j in row.numeric)
    return len(row.numeric) > 1 and all(a.is_integer() and b - a == 1 for a, b in pairwise(values))


def _value(row: Row, column: int) -> float:
    return number(row.cells[column], marks_of(row.cells[column])[0])


def is_amount(cell: str) -> bool:
    """`100 t` and `5 kr` are, but not a heading such as `10y` or `EUR 2024`."""
    return bool(re.match(QUANTITY, cell) or (marks_of(cell) and not re.search(r"\b(?:19|20)\d\d$", cell)))


def stands_for_number(cell: str) -> bool:
    """`100 t`, `1.2.3` and `n/a` do, but not a unit such as `1000 t`."""
    return is_placeholder(cell) or _is_garbled(cell) or (is_amount(cell) and not is_unit(cell))


def is_garbled(row: Row) -> bool:
    return all(_is_garbled(cell) for cell in row.cells if cell)


def _is_garbled(cell: str) -> bool:
    """As 1.2.3 is, which has no letter, and is neither a number nor a date."""
    return bool(NUMBER_START.match(cell)) and not (DATE.fullmatch(cell) or re.search(r"[^\W\d]", cell))


def is_subordinate(row: Row, above: Row, numeric: list[int], left: int) -> bool:
    """Whether a line under another that could be the header holds units, or faulty data."""
    cells, is_adjacent = [row.cell(j) for j in numeric if row.cell(j)], row.line - above.line == 1
    if any(map(is_placeholder, cells)):
        return not any(map(is_failed_number, above.cells))
    if not is_adjacent and len(cells) == 1:
        return False
    is_under_names = is_adjacent and _are_distinct([above.cell(j) for j in numeric])
    if left not in numeric and (
        (is_under_names and above.filled()[1:]) or (above.cell(left) and not row.cell(left))
    ):
        return True
    is_faulty = are_failed_numbers(cells) or any(map(stands_for_number, cells))
    return (is_under_names and is_faulty) or not _are_distinct(cells) or are_units(cells)


def is_data(row: Row, numeric: list[int], left: int, has_header: bool) -> bool:
    """Whether a line without numbers just above the numbers is a faulty row of them.

    Units may have a dash for a pure number. So one word is enough, unless it says that a number is lacking.
    """
    cells = [row.cell(j) for j in numeric if row.cell(j)]
    if not has_header:
        is_row = len(row.cells) > 1 or len(numeric) == 1  # a lone cell over several columns is a title
        return is_row and bool(cells) and (all(map(is_placeholder, cells)) or is_garbled(row))
    if left not in numeric and not row.cell(left):  # a row of data would have a label
        return False
    words = [cell for cell in cells if not stands_for_number(cell)]
    if (cells and not words) or any(is_placeholder(cell) and re.search(r"[\w#]", cell) for cell in cells):
        return True
    return left not in numeric and not RULER.match(row.cell(left)) and not are_units(words)


def _are_distinct(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells)


def is_unit(cell: str) -> bool:
    return bool(re.fullmatch(UNIT, cell))


def are_units(cells: list[str]) -> bool:
    return 2 * sum(map(is_unit, cells)) > len(cells)
