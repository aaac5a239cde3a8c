"""The solution as a terminal gets it: rounded, and short enough to leave the log in sight."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from rich.cells import cell_len, set_cell_size
from rich.text import Text

from io_formats.escapes import printable
from io_formats.solutions.tables import NOTHING_ASKED, Asked, Table, cells, tables
from io_formats.solutions.writing import NAME_WIDTH, derivative_facts
from pasa_cli.messages import console
from pasa_cli.picking import Picker
from solver import Problem, Result
from solver.log.causes import causes
from solver.log.words import counted, status_style

LINES = 12  # of each table
NUMBER_WIDTH = 15
LEFT_OUT = ("lower", "upper")  # to fit 80 columns


def preview(
    problem: Problem,
    result: Result,
    asked: Asked = NOTHING_ASKED,
    pick: Picker | None = None,
    *,
    with_status: bool,
    only_reports: bool = False,
) -> None:
    """All that is picked is shown, in the model's order. Without a pick, the head of each table is."""
    if with_status:
        lines = [Text.assemble("status     ", (result.status, status_style(result.status)))]
        if math.isfinite(result.objective):
            lines.append(Text(f"objective  {result.objective:.12g}"))
        lines.append(Text(f"message    {printable(result.message)}"))
        lines += [Text(f"{label:11}{printable(line)}") for label, line in causes(problem, result)]
        console(stderr=False).print(Text("\n").join(lines))
    found = tables(problem, result, asked)
    if pick is not None:
        shown = [(table, len(table.names)) for table in map(pick.of_table, found) if table.names]
    else:
        found = [table for table in found if table.kind.endswith("report") or not only_reports]
        shown = [(table.take(order[:LINES]), len(order)) for table, order in _ordered(found, result)]
    names = [name for table, _ in shown for name in (table.kind, *table.names)]
    width = min(NAME_WIDTH, max((cell_len(printable(name)) for name in names), default=0))
    lines = [line for table, count in shown for line in (Text(), *_lines(table, count, width))]
    if facts := derivative_facts(asked, ".9g"):
        lines += [Text(), *(Text(f"{key}  {printable(text)}") for key, text in facts)]
    console(stderr=False).print(Text("\n").join(lines), soft_wrap=True)


def _ordered(found: list[Table], result: Result) -> Iterator[tuple[Table, Any]]:
    """What says most comes first: variables that are not zero, and rows that are violated or have a dual."""
    orders = {}
    for table in found:
        columns = table.columns
        if table.kind == "variable":
            orders["cost_range"] = order = np.argsort(columns["value"] == 0, kind="stable")
        elif table.kind == "row":
            orders["side_range"] = order = np.lexsort((columns["dual"] == 0, columns["bound"] != "violated"))
        elif table.kind == "report":  # the scalars first
            orders["d_report"] = order = np.argsort(
                [name not in result.report for name in table.names], kind="stable"
            )
        elif table.kind in orders:
            order = orders[table.kind]
        elif table.kind.startswith("d_"):  # the largest rates first
            order = np.argsort(-np.abs(list(columns.values())).max(axis=0), kind="stable")
        else:
            (order,) = next(iter(columns.values())).nonzero()
        yield table, order


def _lines(table: Table, count: int, width: int) -> list[Text]:
    def line(name: str, *entries: str | float) -> str:
        name = set_cell_size(name, max(width, cell_len(name)))
        words = [entry if isinstance(entry, str) else f"{entry:.9g}" for entry in entries]
        numbers = len(words) - ("bound" in table.columns)
        return "  ".join([name, *(word.rjust(NUMBER_WIDTH) for word in words[:numbers]), *words[numbers:]])

    columns = {title: cells(column) for title, column in table.columns.items() if title not in LEFT_OUT}
    lines = [Text(line(table.kind, *map(printable, columns)), "bold")]
    lines += [Text(line(*row)) for row in zip(map(printable, table.names), *columns.values(), strict=True)]
    if count > len(table.names):
        more = counted(
            count - LINES, "more " + ("rate" if table.kind.startswith("d_") else table.kind.replace("_", " "))
        )
        lines.append(Text(f"... and {more}; -o FILE or a pipe gets them all", "dim"))
    return lines
