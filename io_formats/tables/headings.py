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
UNIT = rf"[(\[].*[)\]]|(?:(?:in )?(?:{_MEASURE})(?:\^?[23²³])?|1(?=/[^\W\d]))(?:/.+| per .+)?|per .+"
QUANTITY = re.compile(r"[-+]?[\d.,]+ \S")
RULER = re.compile(r":?[-=_]{3,}:?")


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


def has_faulty_cell(row: Row) -> bool:
    """`100 t` and `n/a` are such, but not `10y`, which could be a heading."""
    return any(is_placeholder(cell) or QUANTITY.match(cell) for cell in row.cells)


def is_garbled(row: Row) -> bool:
    """Whether it holds only such cells as 1.2.3, with no letter, which are neither numbers nor dates."""
    cells = [cell for cell in row.cells if cell]
    return all(
        NUMBER_START.match(cell) and not (DATE.fullmatch(cell) or re.search(r"[^\W\d]", cell))
        for cell in cells
    )


def is_subordinate(row: Row, above: Row, numeric: list[int], left: int) -> bool:
    """Whether a line under another that could be the header holds units, or faulty data."""
    cells, is_adjacent = [row.cell(j) for j in numeric if row.cell(j)], row.line - above.line == 1
    if any(map(is_placeholder, cells)):
        return not any(map(is_failed_number, above.cells))
    if not is_adjacent and len(cells) == 1:
        return False
    if left not in numeric and above.cell(left) and not row.cell(left):
        return True
    if (
        left not in numeric
        and is_adjacent
        and _are_distinct([above.cell(j) for j in numeric])
        and len(above.filled()) > 1
    ):
        return True
    is_faulty = are_failed_numbers(cells) or any(map(QUANTITY.match, cells))
    return is_faulty or not _are_distinct(cells) or _are_units(cells)


def is_data(row: Row, numeric: list[int], left: int, has_header: bool) -> bool:
    """Whether a line without numbers just above the numbers is a faulty row of them."""
    cells = [row.cell(j) for j in numeric if row.cell(j)]
    if not has_header:
        return bool(cells) and (all(map(is_placeholder, cells)) or is_garbled(row))
    if any(is_failed_number(cell) and not _is_unit(cell) for cell in cells):
        return True
    is_labelled = left not in numeric and bool(row.cell(left)) and not RULER.match(row.cell(left))
    return is_labelled and not _are_units(cells)


def _are_distinct(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells)


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(UNIT, cell))


def _are_units(cells: list[str]) -> bool:
    return 2 * sum(map(_is_unit, cells)) > len(cells)
