"""The notes under a table, as against last rows that lack their numbers."""

import re

from io_formats.tables.cells import Row, is_failed_number, marks_of
from io_formats.tables.layout import RULER, Layout

NOTE_START = re.compile(
    r"(?i)[*†©]|(?:sources?|notes?|n\.?b\.?|remarks?|quellen?|fuente|fonte|hinweis|updated|exported) ?:"
)
PROSE_WORDS = 3


def take_footnotes(rows: dict[int, Row], labels: list[str], layout: Layout, blanks: set[int]) -> list[Row]:
    """Out of `rows`, which holds by their place all that are not plain data. `labels` has one for each."""
    start = len(labels)
    while start > 1 and start - 1 in rows and not _has_numbers(rows[start - 1], layout):
        start -= 1
    longest = 0
    if layout.labelling is not None and start < len(labels):
        longest = max(len(label.split()) for label in labels[:start])
    for place in range(start, len(labels)):
        if _opens_notes(rows[place], layout, longest, blanks):
            return [rows.pop(later) for later in range(place, len(labels))]
    return []


def _has_numbers(row: Row, layout: Layout) -> bool:
    """A comma in a note may set a number apart: `Source: USDA, 2023`."""
    if opening := NOTE_START.match(_first(row)):
        return not opening[0].endswith(":") and all(marks_of(row.cell(j)) for j in layout.columns)
    return bool(row.numeric)


def _opens_notes(row: Row, layout: Layout, longest_label: int, blanks: set[int]) -> bool:
    first, words = _first(row), len(_first(row).split())
    if NOTE_START.match(first) or RULER.match(first):
        return True
    short = [cell for cell in map(row.cell, layout.columns) if len(cell.split()) < PROSE_WORDS]
    if not first or any(map(is_failed_number, short)):
        return False
    return row.line - 1 in blanks or ": " in first or words >= max(PROSE_WORDS, longest_label + 1)


def _first(row: Row) -> str:
    return next(filter(None, row.cells), "")
