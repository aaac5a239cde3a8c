"""What an earlier batch has done already."""

import json
import os
from contextlib import suppress

from io_formats.escapes import printable
from io_formats.source import decode, read_bytes
from io_formats.spreadsheet import unguarded
from io_formats.tables.records import read_records
from pasa_cli.runs.job import summary_cells
from pasa_cli.runs.rows import Row

COLUMNS = (
    *("file", "name", "n", "m", "method", "status", "objective"),
    *("iterations", "seconds", "primal", "dual", "gap", "message", "solution"),
)


def rows_in_csv(path: str) -> list[Row]:
    if not os.path.isfile(path):
        return []
    text = decode(read_bytes(path))
    whole_lines = text[: max(text.rfind("\n"), text.rfind("\r")) + 1]  # a kill may have cut the last one
    if not whole_lines and ",".join(COLUMNS).startswith(text):
        return []
    rows = read_records(whole_lines, path, COLUMNS[:-1]).rows.values()
    return [{column: unguarded(cell) for column, cell in row.items()} for row in rows]


def rows_of_solutions(solutions: dict[str, str]) -> list[Row]:
    """With no CSV to go by, each whole solution file gives its row back."""
    rows = []
    for file, path in solutions.items():
        with suppress(ValueError, KeyError, TypeError):
            solution = json.loads(read_bytes(path))
            sizes = {"n": len(solution["x"]), "m": len(solution["row_duals"])}
            rows.append({"file": file, "solution": path, **sizes, **summary_cells(solution)})
    return rows


def sort_out(
    rows: list[Row], files: list[str], solutions: dict[str, str]
) -> tuple[dict[str, Row], list[Row]]:
    """The rows that stand for one of `files`, by file, and the rows of other files."""
    by_place = {_place(file): file for file in files}
    done, others = {}, []
    for row in rows:
        file = by_place.get(_place(row["file"]))
        if file is None:
            others.append(row)
        elif not (solutions and row["iterations"] != "" and not os.path.isfile(solutions[file])):
            done[file] = row
    return done, others


def _place(file: str) -> str:
    return os.path.realpath(printable(file).rstrip())  # as the CSV has it
