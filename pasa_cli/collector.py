"""Imports make objects that live for ever, so the garbage collector need not pass over them."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def resting() -> Iterator[None]:
    """For the whole process: no collection until `resume`, and none over what is left when it exits."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()


def resume() -> None:
    """The imports are done."""
    if not gc.isenabled():
        gc.freeze()
        gc.enable()
