"""The entry point: choose what to run, and turn each expected failure into a message and an exit code.

NumPy and SciPy take most of the time of a small run, so nothing is imported before it is needed.
"""

import os
import sys
import warnings
from collections.abc import Sequence

from pasa_cli import __version__, collector, heap, interrupts, messages
from pasa_cli.exit_codes import FAILED, INTERRUPTED, REFUSED


def main(arguments: Sequence[str] | None = None) -> int:
    """With no `arguments` this is the process's own command, which ends when it returns."""
    if arguments is None:
        heap.prefer_huge_pages()
        with collector.resting():
            return main(sys.argv[1:])
    arguments = list(arguments)
    messages.prepare_streams()
    interrupts.install()
    if arguments in (["-v"], ["--version"]):
        print(f"pasa {__version__}")
        return 0
    try:
        return _outcome(arguments)
    finally:
        messages.copy_to(None)


def _outcome(arguments: list[str]) -> int:
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        messages.error("interrupted")
        return INTERRUPTED
    except MemoryError as error:
        cause = str(error)  # the message needs the memory that the traceback holds
    messages.error(f"out of memory: {cause}" if cause else "out of memory")
    return FAILED


def _run(arguments: list[str]) -> int:
    from io_formats.errors import ReadError, ReadWarning, WriteError, WriteWarning
    from io_formats.output import OutputError

    warnings.showwarning = lambda message, *details: messages.warn(str(message))
    for category in (ReadWarning, WriteWarning):
        warnings.simplefilter("always", category)
    try:
        return _dispatch(arguments)
    except (ReadError, WriteError, OutputError) as error:
        messages.error(str(error))
        return REFUSED


def _dispatch(arguments: list[str]) -> int:
    """A form that is not `pasa COMMAND ...` is told apart here, before click sees it."""
    if _is_ampl_call(arguments):
        from pasa_cli import ampl

        collector.resume()
        return ampl.run(arguments)
    from pasa_cli.commands import run

    return run(arguments)


def _is_ampl_call(arguments: list[str]) -> bool:
    if "-AMPL" in arguments or arguments == ["-="]:
        return True
    if len(arguments) < 2:
        return False
    first = arguments[0]
    if first == "-s" or (first.startswith("-o") and first != "-o"):
        return True
    asks_for_solution = any(word == "-s" or word.startswith("wantsol") for word in arguments[1:])
    return asks_for_solution and (first.endswith(".nl") or os.path.isfile(f"{first}.nl"))
