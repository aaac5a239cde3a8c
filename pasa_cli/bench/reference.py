"""The known statuses and objectives of `--reference`."""

import math
import os
import re
from typing import NamedTuple

from io_formats import ReadError
from io_formats.solutions.reading import NUMBER
from io_formats.source import decode, display_name, read_bytes
from pasa_cli.runs.discovery import model_stem
from pasa_cli.runs.rows import Row, parse_sheet, unguarded

STATUSES = ("optimal", "infeasible", "unbounded", "unknown")
BLANKS = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none", "unknown")
TRUTHS = {
    **dict.fromkeys(("yes", "y", "true", "1"), True),
    **dict.fromkeys(("no", "n", "false", "0"), False),
    **dict.fromkeys(BLANKS),
}
# Three digits after one mark: a fraction, or a number with its thousands set apart.
THOUSANDS = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"


class Known(NamedTuple):
    status: str = "unknown"
    objective: float | None = None
    convex: bool | None = None


def read_reference(path: str) -> dict[str, Known]:
    """A CSV with a column `name`, one or both of `status` and `objective`, and perhaps `convex`."""
    sheet = parse_sheet(decode(read_bytes(path)), path, ["name"])
    if not {"status", "objective"} & set(sheet.columns):
        raise ReadError(f"{display_name(path)}: it has no column status, and none named objective")
    marks = _decimal_marks([row.get("objective", "") for row in sheet.rows.values()], sheet.delimiter)
    reference: dict[str, Known] = {}
    for number, row in sheet.rows.items():
        try:
            name, known = unguarded(row["name"]), _known(row, marks)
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


def _known(row: Row, marks: str) -> Known:
    objective = _number(row.get("objective", ""), marks)
    status, convex = row.get("status", "").lower(), row.get("convex", "").lower()
    if status in BLANKS:
        status = "optimal" if objective is not None and status != "unknown" else "unknown"
    if status not in STATUSES:
        raise ValueError(f"the status '{row['status']}' is not one of {', '.join(STATUSES)}")
    if convex not in TRUTHS:
        raise ValueError(f"convex is '{row['convex']}', not yes or no")
    return Known(status, objective, TRUTHS[convex])


def _decimal_marks(cells: list[str], delimiter: str) -> str:
    """The decimal marks that the column shows beyond doubt, or else that its delimiter implies."""
    clear = "".join(cell for cell in cells if not re.fullmatch(THOUSANDS, cell))
    return "".join(mark for mark in ".," if mark in clear) or ("." if delimiter == "," else "")


def _number(cell: str, marks: str) -> float | None:
    if cell.lower() in BLANKS:
        return None
    if re.fullmatch(THOUSANDS, cell) and marks != cell[-4]:
        fraction, whole = f"{cell[:-4]}.{cell[-3:]}0", cell[:-4] + cell[-3:]
        raise ValueError(f"the objective '{cell}' is ambiguous; write {fraction} or {whole}")
    text = cell.replace("\N{MINUS SIGN}", "-").replace(",", ".")
    if not NUMBER.fullmatch(text):
        raise ValueError(f"the objective '{cell}' is not a plain number, such as -1234.5")
    return float(text) if math.isfinite(float(text)) else None
