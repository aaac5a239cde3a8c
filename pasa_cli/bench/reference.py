"""The known statuses and objectives of `--reference`."""

import math
import os
from typing import NamedTuple

from io_formats import ReadError
from io_formats.source import decode, display_name, read_bytes
from io_formats.spreadsheet import unguarded
from io_formats.tables import cells
from io_formats.tables.records import read_records
from pasa_cli.runs.discovery import model_stem
from pasa_cli.runs.rows import Row

STATUSES = ("optimal", "infeasible", "unbounded", "unknown")
BLANKS = ("", "-", "na", "n/a", "#n/a", "nan", "-nan", "+nan", "null", "none", "unknown")
TRUTHS = {
    **dict.fromkeys(("yes", "y", "true", "1"), True),
    **dict.fromkeys(("no", "n", "false", "0"), False),
    **dict.fromkeys(BLANKS),
}


class Known(NamedTuple):
    status: str = "unknown"
    objective: float | None = None
    convex: bool | None = None


def read_reference(path: str) -> dict[str, Known]:
    """A CSV with a column `name`, one or both of `status` and `objective`, and perhaps `convex`."""
    sheet = read_records(decode(read_bytes(path)), display_name(path), ["name"])
    if not {"status", "objective"} & set(sheet.columns):
        raise ReadError(f"{display_name(path)}: it has no column status, and none named objective")
    mark = cells.decimal_mark((row.get("objective", "") for row in sheet.rows.values()), sheet.separator)
    reference: dict[str, Known] = {}
    for number, row in sheet.rows.items():
        try:
            name, known = unguarded(row["name"]), _known(row, mark)
            if not name:
                raise ValueError("the name is empty")
            if reference.setdefault(name, known) != known:
                raise ValueError(f"'{name}' is given twice, with different answers")
        except ValueError as error:
            raise ReadError(f"{display_name(path)}, line {number}: {error}") from None
    return reference


def match_files(reference: dict[str, Known], files: list[str]) -> dict[str, Known]:
    """By the file's path, its name, or its name without suffixes; failing those, in any case."""
    folded = {name.casefold(): known for name, known in reference.items()}
    matched = {}
    for file in files:
        names = file, os.path.basename(file), model_stem(file)
        found = [*map(reference.get, names), *(folded.get(name.casefold()) for name in names)]
        if known := next(filter(None, found), None):
            matched[file] = known
    return matched


def _known(row: Row, mark: str | None) -> Known:
    objective = _number(row.get("objective", ""), mark)
    status, convex = row.get("status", "").lower(), row.get("convex", "").lower()
    if status in BLANKS:
        status = "optimal" if objective is not None and status != "unknown" else "unknown"
    if status not in STATUSES:
        raise ValueError(f"the status '{row['status']}' is not one of {', '.join(STATUSES)}")
    if convex not in TRUTHS:
        raise ValueError(f"convex is '{row['convex']}', not yes or no")
    return Known(status, objective, TRUTHS[convex])


def _number(cell: str, mark: str | None) -> float | None:
    """A spreadsheet converts only some of the numbers that it is given, so each may have its own mark."""
    if cell.lower() in BLANKS:
        return None
    if not (marks := cells.marks_of(cell)):
        raise ValueError(f"the objective '{cell}' is not a number, such as -1234.5")
    values = [cells.number(cell, each) for each in marks]
    if len(set(values)) > 1 and not (mark and mark in cell):
        fraction, whole = sorted(values, key=abs)
        raise ValueError(f"the objective '{cell}' is ambiguous; write {fraction:.4f} or {whole:.0f}")
    return min(values, key=abs) if math.isfinite(values[0]) else None
