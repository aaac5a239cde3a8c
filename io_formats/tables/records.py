"""A table of text whose columns are known by name."""

import io
from collections.abc import Sequence
from typing import NamedTuple

from io_formats.diagnostics import LineError
from io_formats.errors import ReadError
from io_formats.tables.delimited import Delimited, separator_of_names


class Records(NamedTuple):
    columns: list[str]  # in lower case
    rows: dict[int, dict[str, str]]  # by line number
    separator: str


def read_records(content: str, name: str, required: Sequence[str]) -> Records:
    """The rows under the first line that has the `required` columns. Titles and empty rows are skipped."""
    text = io.StringIO(content, newline=None)
    separator = separator_of_names(text, required) or ","
    columns: list[str] = []
    rows = {}
    try:
        for row in Delimited(text, separator, comments=False):
            line, cells, lowered = row.line, row.cells, [cell.lower() for cell in row.cells]
            if not columns:
                columns = lowered if set(required) <= set(lowered) else []
            elif any(cells[len(columns) :]):
                raise LineError(line, "more cells than columns; quote a cell that holds the separator")
            elif any(cells) and lowered != columns:
                rows[line] = dict.fromkeys(columns, "") | dict(zip(columns, cells, strict=False))
    except LineError as error:
        raise error.in_file(name) from None
    if not columns:
        raise ReadError(f"{name}: no line names the columns {', '.join(required)}")
    return Records(columns, rows, separator)
