"""How a run over many models shows itself: progress on standard error, and a closing table."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from io_formats.escapes import printable
from io_formats.output import STANDARD_OUTPUT, write_text
from pasa_cli import messages
from solver.log.words import status_style

# A finished run's label, its status, whether that is good, and its objective if it has one.
Step = Callable[[str, str, bool, float | None], None]


def rows_destination(csv: str | None) -> str | None:
    return STANDARD_OUTPUT if csv is None and not os.isatty(1) else csv


@contextmanager
def progress(total: int, quiet: bool, only_bar: bool = False) -> Iterator[Step]:
    """A line for each run. A terminal has a bar under them, or `only_bar` in their place."""
    done = 0

    def line(label: str, status: str, good: bool, objective: float | None) -> None:
        nonlocal done
        done += 1
        if not quiet:
            style = "bold green" if good else status_style(status)
            value = "" if objective is None else f"{objective:.9g}"
            count = f"{done:{len(str(total))}}/{total}  "
            messages.say(count, (f"{status:15}", style), f"  {value:>15}  {label}")

    if quiet or not os.isatty(2):
        yield line
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = BarColumn(bar_width=50), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=messages.console(), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=total)

        def step(label: str, status: str, good: bool, objective: float | None) -> None:
            if not only_bar:
                line(label, status, good, objective)
            bar.advance(task)

        yield step


def show_table(lines: Sequence[Sequence[str]], *, on_stdout: bool) -> None:
    """Titles, then rows. The first column is text and the others are numbers."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    texts = [
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in lines
    ]
    if on_stdout:
        write_text(STANDARD_OUTPUT, (printable(text) + "\n" for text in texts))
        return
    messages.say((texts[0], "bold"))
    for text in texts[1:]:
        messages.say(text)
