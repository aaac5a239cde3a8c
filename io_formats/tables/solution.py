"""The file that `pasa solve --csv` writes, as data."""

import math

from io_formats.tables.cells import Row
from io_formats.tables.sheet import TableOptions

FIRST_COLUMNS = ["kind", "name", "value", "lower", "upper", "dual", "bound"]
# What an empty cell stands for there. An empty value is not known, and is refused.
EMPTY = {
    "lower": -math.inf,
    "upper": math.inf,
    "dual": 0.0,
    "lowest": -math.inf,
    "highest": math.inf,
    "move": 0.0,
}


def is_solution(header: Row | None) -> bool:
    return header is not None and header.cells[: len(FIRST_COLUMNS)] == FIRST_COLUMNS


def completed(options: TableOptions, header: Row) -> TableOptions:
    """The user's options, completed by those that suit a solution file."""
    empty = {name: value for name, value in EMPTY.items() if name in header.cells}
    missing = empty | (options.missing or {}) if not isinstance(options.missing, float) else options.missing
    numeric = [name for name in header.cells if name == "value" or name in EMPTY]
    return options._replace(columns=options.columns or numeric, missing=missing)
