"""Lines on standard error: coloured by rich on a terminal, plain elsewhere. No text is taken as markup."""

import io
import os
import sys
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

Piece = str | tuple[str, str]  # text, or text and its rich style
CONFLICT_LINES = 12


def prepare_streams() -> None:
    """Write UTF-8 whatever the locale, and let no file that we open take a closed stream's number."""
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


@cache
def console(*, stderr: bool = True) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(*pieces: Piece, prose: bool = False) -> None:
    """One line, which a terminal breaks between words if it is `prose`. Nobody listening is no error."""
    from io_formats.escapes import printable

    styled = [(piece, "") if isinstance(piece, str) else piece for piece in pieces]
    styled = [(printable(text), style) for text, style in styled]
    with suppress(OSError):
        if os.isatty(2):
            from rich.text import Text

            console().print(Text.assemble(*styled), soft_wrap=not prose)
        else:
            os.write(2, "".join(text for text, _ in styled).encode() + b"\n")


def warn(message: str) -> None:
    _labelled(("warning: ", "bold yellow"), message)


def error(message: str) -> None:
    _labelled(("error: ", "bold red"), message)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shortened(conflict: tuple[str, ...]) -> tuple[str, ...]:
    """As much of a conflict as a summary has room for."""
    if len(conflict) <= CONFLICT_LINES + 1:
        return conflict
    return (*conflict[:CONFLICT_LINES], f"and {len(conflict) - CONFLICT_LINES:,} more in the solution file")


def status_style(status: str) -> str:
    return {"optimal": "bold green", "error": "bold red", "false": "bold red"}.get(status, "bold yellow")


def _labelled(label: Piece, message: str) -> None:
    first, *rest = message.split("\n")
    say(label, first, prose=True)
    for line in rest:
        say(line)
