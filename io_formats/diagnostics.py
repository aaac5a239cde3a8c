"""The errors and warnings of the readers, which name a line."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from io_formats.errors import ReadError, ReadWarning
from solver.spelling import nearest as nearest
from solver.spelling import quote as quote


class LineError(Exception):
    """A fault in a line, raised where the file's name is not known."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line = line
        self.cause = cause

    def in_file(self, name: str) -> ReadError:
        return ReadError(f"{name}, line {self.line}: {self.cause}")


class LimitError(LineError):
    """A model past one of the limits."""


class Notes:
    """Warnings, one of each kind, held back until the whole file is known to be readable."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[int, str]] = {}
        self._counts: dict[str, int] = {}

    def add(self, kind: str, line: int, text: str, count: int = 1) -> None:
        self._first.setdefault(kind, (line, text))
        self._counts[kind] = self._counts.get(kind, 0) + count

    def add_where(
        self, kind: str, found: NDArray[np.bool_], lines: NDArray[np.int32], describe: Callable[[int], str]
    ) -> None:
        """Note the places that `found` marks, and describe the one on the earliest line."""
        places = np.flatnonzero(found)
        if len(places):
            first = int(places[lines[places].argmin()])
            self.add(kind, int(lines[first]), describe(first), len(places))

    def issue(self, name: str) -> None:
        for kind, (line, text) in sorted(self._first.items(), key=lambda note: note[1]):
            count = self._counts[kind]
            total = f" ({count:,} such cases in all)" if count > 1 else ""
            warnings.warn(f"{name}, line {line}: {text}{total}", ReadWarning, stacklevel=2)


def unsupported(line: int, what: str) -> LineError:
    return LineError(line, f"{what} are not supported, even with --relax: pasa solves continuous models")


def integer_variable(line: int, name: str) -> LineError:
    return LineError(
        line,
        f"{quote(name)} is an integer variable, and pasa solves continuous models; "
        "pass --relax to solve the continuous relaxation",
    )
