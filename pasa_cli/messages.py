"""Lines on standard error: coloured by rich on a terminal, plain elsewhere. No text is taken as markup."""

import io
import os
import sys
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    from rich.console import Console

    from solver.log.words import Piece

_copies: list[BinaryIO] = []  # the file of --log, while it is open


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


def say(*pieces: "Piece", prose: bool = False, shown: bool = True) -> None:
    """One line, which a terminal breaks between words if it is `prose`. Nobody listening is no error."""
    from io_formats.escapes import printable

    styled = [(piece, "") if isinstance(piece, str) else piece for piece in pieces]
    styled = [(printable(text), style) for text, style in styled]
    plain = "".join(text for text, _ in styled).encode() + b"\n"
    _copy(plain)
    with suppress(OSError):
        if shown and os.isatty(2):
            from rich.text import Text

            console().print(Text.assemble(*styled), soft_wrap=not prose)
        elif shown:
            os.write(2, plain)


def copy_to(file: BinaryIO | None) -> None:
    """From now on each line also goes to this file, as it comes. None closes the one that is open."""
    while _copies:
        with suppress(OSError):
            _copies.pop().close()
    _copies.extend(filter(None, [file]))


def _copy(line: bytes) -> None:
    """A log that cannot be kept is no reason to lose the solve."""
    try:
        for file in _copies:
            file.write(line)
            file.flush()
    except OSError as failure:
        copy_to(None)
        warn(f"the log file ends here: {failure.strerror or failure}")


def warn(message: str) -> None:
    _labelled(("warning: ", "bold yellow"), message)


def error(message: str) -> None:
    _labelled(("error: ", "bold red"), message)


def _labelled(label: "Piece", message: str) -> None:
    first, *rest = message.split("\n")
    say(label, first, prose=True)
    for line in rest:
        say(line)
