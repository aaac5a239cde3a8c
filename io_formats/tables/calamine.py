"""The cells of .xlsx, .xlsb, .xls and .ods workbooks, by python-calamine.

It cannot be interrupted, and a damaged file can make it abort. So it gets a process of its own, which the
time limit and Ctrl-C can end. That process runs `calamine_worker.py`.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any

from io_formats.interrupts import tick
from io_formats.tables import calamine_worker
from solver.interpreter import python_executable

POLL = 0.05  # seconds between looks at the clock

# Takes a request of calamine_worker.Worker, and gives its answer.
Ask = Callable[[Any], Any]


class UnusableWorkbook(Exception):
    pass


@contextmanager
def worker() -> Iterator[Ask]:
    child = _started()
    answer = calamine_worker.Worker().answer if child is None else lambda request: _exchange(child, request)
    with ThreadPoolExecutor(1) as thread:

        def ask(request: Any) -> Any:
            talk = thread.submit(answer, request)
            while wait([talk], POLL).not_done:
                tick()
            fault, result = talk.result()
            if fault:
                raise UnusableWorkbook(fault)
            return result

        try:
            yield ask
        finally:
            if child:
                child.kill()
                thread.shutdown()
                with suppress(OSError, ValueError):  # a request may be left in the pipe
                    child.communicate()


def _started() -> "subprocess.Popen[bytes] | None":
    """None in a frozen or embedded Python, which has no interpreter to start."""
    try:
        command = [python_executable(), "-I", "-S", calamine_worker.__file__, *filter(None, sys.path)]
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
    except OSError:
        return None


def _exchange(child: "subprocess.Popen[bytes]", request: Any) -> Any:
    assert child.stdin and child.stdout
    try:
        calamine_worker.send(request, child.stdin)
        return calamine_worker.receive(child.stdout)
    except (OSError, EOFError):
        return "not a usable workbook: it is damaged, or its cells are spread too widely for the memory", None
