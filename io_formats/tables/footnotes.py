"""The notes under a table, as against last rows that lack their numbers."""

import re

from io_formats.tables.cells import TOTAL, Row, is_failed_number, is_plain_number
from io_formats.tables.headings import RULER, are_years
from io_formats.tables.layout import Layout

NOTE_START = re.compile(
    r"(?i)[*†©]|(?:sources?|notes?|n\.?b\.?|remarks?|quellen?|fuente|fonte|hinweis|updated|exported) ?:"
)
PROSE_WORDS = 3


def take_footnotes(
    rows: dict[int, Row], count: int, labels: list[str], layout: Layout, blanks: set[int]
) -> list[Row]:
    """Out of `rows`, which holds by their place those of the `count` rows that are not plain data."""
    start = count
    while start > 1 and start - 1 in rows and not _has_numbers(rows[start - 1], layout):
        start -= 1
    longest = 0
    if labels and start < count:
        longest = max(len(label.split()) for label in labels[:start])
    for place in range(start, count):
        if _opens_notes(rows[place], layout, longest, blanks):
            return [rows.pop(later) for later in range(place, count)]
    return []


def _has_numbers(row: Row, layout: Layout) -> bool:
    """A comma in a note may set a number apart: `Source: USDA, 2023`. Totals with gaps are no data either."""
    if opening := NOTE_START.match(_first(row)):
        is_dated = opening[0].endswith(":") and len(row.numeric) == 1 and are_years(row)
        return not is_dated and set(layout.columns) <= set(row.numeric)
    if TOTAL.fullmatch(_first(row)):
        return all(map(row.cell, layout.columns + layout.keys[1:])) and bool(row.numeric)
    return any(j in layout.columns or is_plain_number(row.cells[j]) for j in row.numeric)


def _opens_notes(row: Row, layout: Layout, longest_label: int, blanks: set[int]) -> bool:
    first, words = _first(row), len(_first(row).split())
    if NOTE_START.match(first) or RULER.match(first) or (TOTAL.fullmatch(first) and row.numeric):
        return True
    short = [cell for cell in map(row.cell, layout.columns) if len(cell.split()) < PROSE_WORDS]
    if not first or any(map(is_failed_number, short)):
        return False
    return row.line - 1 in blanks or ": " in first or words >= max(PROSE_WORDS, longest_label + 1)


def _first(row: Row) -> str:
    return next(filter(None, row.cells), "")
