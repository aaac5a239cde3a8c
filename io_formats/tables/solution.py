"""The file that `pasa solve --csv` writes, as data."""

import math

from io_formats.tables.cells import Row
from io_formats.tables.sheet import Wishes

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


def completed(wishes: Wishes, header: Row) -> Wishes:
    """The user's wishes, and ours where there are none."""
    empty = {name: value for name, value in EMPTY.items() if name in header.cells}
    missing = empty | (wishes.missing or {}) if not isinstance(wishes.missing, float) else wishes.missing
    numeric = [name for name in header.cells if name == "value" or name in EMPTY]
    return wishes._replace(columns=wishes.columns or numeric, missing=missing)
