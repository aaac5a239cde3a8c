"""The solution as a terminal gets it: rounded, and short enough to leave the log in sight."""

import math

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from io_formats.escapes import printable
from io_formats.solutions.writing import NAME_WIDTH, Table, tables
from pasa_cli.messages import console, counted, shortened, status_style
from solver import Problem, Result

LINES = 12  # of each table
NUMBER_WIDTH = 15


def preview(problem: Problem, result: Result, *, with_status: bool) -> None:
    lines = []
    if with_status:
        lines.append(Text.assemble("status     ", (result.status, status_style(result.status))))
        if math.isfinite(result.objective):
            lines.append(Text(f"objective  {result.objective:.12g}"))
        lines.append(Text(f"message    {printable(result.message)}"))
        lines += [Text(f"conflict   {printable(constraint)}") for constraint in shortened(result.conflict)]
    shown = [table if table.duals is not None else _nonzeros(table) for table in tables(problem, result)]
    names = [name for table in shown for name in (table.kind, *table.names[:LINES])]
    width = min(NAME_WIDTH, max((cell_len(printable(name)) for name in names), default=0))
    for table in shown:
        lines += [Text(), *_lines(table, width)]
    console(stderr=False).print(Text("\n").join(lines), soft_wrap=True)


def _nonzeros(certificate: Table) -> Table:
    (kept,) = certificate.values.nonzero()
    return Table(certificate.kind, [certificate.names[index] for index in kept], certificate.values[kept])


def _lines(table: Table, width: int) -> list[Text]:
    def line(name: str, *cells: str) -> str:
        name = set_cell_size(name, max(width, cell_len(name)))
        return "  ".join([name, *(cell.rjust(NUMBER_WIDTH) for cell in cells[:2]), *cells[2:]])

    titles = ("value",) if table.duals is None else ("value", "dual", "bound")
    lines = [Text(line(table.kind, *titles), "bold")]
    for index, name in enumerate(table.names[:LINES]):
        cells = [f"{table.values[index] + 0.0:.9g}"]
        if table.duals is not None:
            cells += [f"{table.duals[index] + 0.0:.9g}", table.bounds[index]]
        lines.append(Text(line(printable(name), *cells)))
    if len(table.names) > LINES:
        more = counted(len(table.names) - LINES, f"more {table.kind}")
        lines.append(Text(f"... and {more}; -o FILE or a pipe gets them all", "dim"))
    return lines
