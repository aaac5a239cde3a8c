"""Each option's name, type, default, range and help, written once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, NamedTuple

METHODS = (
    "auto",
    "pasa",
    "lbfgs",
    "npasa",
    "npasa-cg",
    "npasa-scaled",
    "genlin",
    "betralin",
    "gauss-newton",
    "sqp",
    "sleqp",
    "barrier",
    "pdhg",
)


class Option(NamedTuple):
    name: str
    kind: type
    default: Any
    help: str
    choices: tuple[str, ...] = ()
    least: float = 0  # an int may equal it; a float must exceed it
    takes_patterns: bool = False  # in place of true, for the names that it is wanted for

    def complaint(self, value: Any) -> str | None:
        """What is wrong with `value`, as the end of a sentence that starts with the option's name."""
        if value is None and self.default is None:
            return None
        if self.kind is str:
            holds, wanted = value in self.choices, f"one of {', '.join(self.choices)}"
        elif self.takes_patterns and isinstance(value, list | tuple):
            holds, wanted = all(isinstance(each, str) for each in value), "true, false or a list of names"
        elif self.kind is bool:
            holds, wanted = value in (True, False), "true or false"
        elif self.kind is int:
            holds = isinstance(value, Integral) and int(value) >= self.least
            wanted = f"a whole number of at least {self.least}"
        else:
            holds = isinstance(value, Real) and float(value) > self.least
            holds = holds and (self.default is None or math.isfinite(value))
            wanted = f"a number above {self.least}"
        return None if holds else f"must be {wanted}, not {value!r}"


def _option(kind: type, default: Any, help: str, **limits: Any) -> Any:
    return field(default=default, metadata={"kind": kind, "help": help, **limits})


@dataclass(frozen=True)
class Options:
    method: str = _option(str, "auto", "The method to run; auto picks one from the model.", choices=METHODS)
    tol: float = _option(float, 1e-6, "The bound on the primal, dual and gap residuals.")
    time_limit: float | None = _option(float, None, "Stop after this many seconds.")
    max_iter: int | None = _option(int, None, "Stop after this many iterations.")
    presolve: bool = _option(bool, True, "Remove redundant rows and variables before solving.")
    threads: int | None = _option(
        int, None, "Threads for a large model; by default, one for each core.", least=1
    )
    starts: int = _option(
        int, 1, "Solve a nonconvex model from this many starts, and keep the best.", least=1
    )
    seed: int = _option(int, 0, "The seed of the random starts.")
    vertex: bool = _option(bool, False, "End an LP at a vertex.")
    ranging: bool | Sequence[str] = _option(
        bool, False, "Find how far each cost and side of an LP or convex QP can move.", takes_patterns=True
    )
    repair: bool = _option(
        bool, False, "Find the least moves of the rows' sides that make the model feasible."
    )

    def __post_init__(self) -> None:
        for option in OPTIONS:
            if complaint := option.complaint(getattr(self, option.name)):
                raise ValueError(f"{option.name} {complaint}")


OPTIONS = tuple(Option(entry.name, default=entry.default, **entry.metadata) for entry in fields(Options))


def checked_options(options: dict[str, Any]) -> Options:
    try:
        return _remembered_options(**options)
    except TypeError:  # an unhashable value, such as a list
        return _options(**options)


def _options(**options: Any) -> Options:
    names = [option.name for option in OPTIONS]
    for name in options:
        if name not in names:
            raise ValueError(f"unknown option {name!r}; the options are {', '.join(names)}")
    return Options(**options)


_remembered_options = lru_cache(typed=True)(_options)  # checking them takes longer than a small solve
