"""What a reader has to say that is no warning, such as the shape of a table."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str], None]


def _log(text: str) -> None:
    import logging

    logging.getLogger("pasa").info("%s", text)


_listener: ContextVar[Listener] = ContextVar("listener", default=_log)


def remark(text: str) -> None:
    _listener.get()(text)


@contextmanager
def remarks_to(listener: Listener) -> Iterator[None]:
    """Otherwise they go to `logging`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
