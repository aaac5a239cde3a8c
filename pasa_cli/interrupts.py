"""Ctrl-C and SIGTERM both become one KeyboardInterrupt, which the solver answers with its best point."""

import math
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# `timeout` and `make` pass a signal on to a process that got it already, and that echo must not cut
# the saving of the answer short.
ECHO_SECONDS = 1.0

_last = -math.inf
_spare = 0  # signals still to be let pass


def install() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) != signal.SIG_IGN:  # as for a job in the background
            signal.signal(number, _interrupt)


@contextmanager
def finishing() -> Iterator[None]:
    """While an answer is saved, it takes a second signal to stop."""
    global _spare
    _spare = 1
    try:
        yield
    finally:
        _spare = 0


def _interrupt(number: int, frame: FrameType | None) -> None:
    global _last, _spare
    if time.monotonic() - _last < ECHO_SECONDS:
        return
    _last = time.monotonic()
    if not _spare:
        raise KeyboardInterrupt
    _spare -= 1
