"""A progress callback while a large model is built, through which building can be interrupted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from solver.clock import Clock

CLOCK: ContextVar[Clock | None] = ContextVar("clock", default=None)  # which new graphs consult


@contextmanager
def building(heartbeat: Callable[[float], None]) -> Iterator[None]:
    """Building a model then calls `heartbeat`, which may raise, with the seconds so far, once a second."""
    token = CLOCK.set(Clock(None, lambda _, seconds: heartbeat(seconds)))
    try:
        yield
    finally:
        CLOCK.reset(token)
