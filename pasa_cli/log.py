"""The log of a solve, on standard error."""

import os
from typing import TYPE_CHECKING, Any

from io_formats.escapes import printable
from pasa_cli import messages
from pasa_cli.flags import changed_options
from solver import Problem
from solver.log.table import Log
from solver.log.words import Piece

if TYPE_CHECKING:
    from rich.live import Live

REDRAW_SECONDS = 0.1


class CommandLog(Log):
    """A terminal has a live line for the rows that are left out. If `quiet`, only --log's file gets it."""

    def __init__(self, problem: Problem, options: dict[str, Any], quiet: bool = False) -> None:
        super().__init__(problem)
        self.quiet, self.on_terminal = quiet, os.isatty(2) and not quiet
        self.live: Live | None = None
        self.drawn_at = 0.0
        self.announce(changed_options(options))

    def write(self, *pieces: Piece, prose: bool = False) -> None:
        if self.live:
            self.live.update("")
        messages.say(*pieces, prose=prose, shown=not self.quiet)

    def flash(self, line: str, seconds: float) -> bool:
        if self.on_terminal and seconds - self.drawn_at >= REDRAW_SECONDS:
            from rich.live import Live
            from rich.text import Text

            if self.live is None:
                self.live = Live(console=messages.console(), auto_refresh=False, transient=True)
                self.live.start()
            self.drawn_at = seconds
            self.live.update(Text(printable(line), "dim", no_wrap=True), refresh=True)
        return self.on_terminal

    def close(self) -> None:
        super().close()
        if self.live:
            self.live.stop()
            self.live = None
