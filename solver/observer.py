"""How a solve reports its progress. The solver itself never prints."""

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

from solver.arrays import Vector


class Iteration(NamedTuple):
    number: int  # 0 is the start
    phase: int  # 1 moves between faces, 2 works within one; 0 is the start
    kind: str  # the step taken, in at most 9 letters: "gradient", "newton", "cg", ...
    objective: float  # in the model's own sense
    global_error: float  # E(x) as last computed, or NaN
    local_error: float  # e(x), or NaN
    active: int  # active bounds and rows
    step: float
    seconds: float
    point: Callable[[], Vector]  # builds x in the model's own variables, during the call only
    violation: float | None = None  # the largest of any row, in a model that has nonlinear ones


class Task(Enum):
    """What the steps inside an iteration are solving."""

    MODEL = auto()
    PROJECTION = auto()
    PROOF = auto()


class InnerIteration(NamedTuple):
    outer: int  # the iteration that it is part of
    number: int  # within that, from 1
    kind: str  # "interior", "pdhg", "polish" or "dual"
    task: Task
    objective: float  # of the task
    primal: float  # the relative residuals
    dual: float
    gap: float
    step: float
    added: int  # constraints that the step made active
    dropped: int
    seconds: float

    @property
    def pivots(self) -> bool:
        """Whether it is a step of an active set method."""
        return self.kind not in ("interior", "pdhg")


class Observer:
    """Does nothing; override what you need. Raising KeyboardInterrupt ends the solve as `interrupted`."""

    def started(self, method: str, n: int, m: int) -> None:
        """The method that runs, and the size of the model after presolve."""

    def iterated(self, iteration: Iteration) -> None:
        """An iteration has ended."""

    def iterated_inside(self, inner: InnerIteration) -> None:
        """A step of a projection that is the whole solve, or comes early in it, or is long."""

    def factored(self, entries: int, flops: float) -> None:
        """The size of the first factor, and of each that is much larger."""

    def working(self, activity: str, seconds: float) -> None:
        """A sign of life, about once a second while an iteration lasts."""

    def remarked(self, remark: str) -> None:
        """A line for the log, such as which method takes over and why."""

    def noted(self, advice: str) -> None:
        """Something that the user may want to act on."""


class Observers(Observer):
    """Passes everything on to each of several."""

    def __init__(self, *observers: Observer) -> None:
        for name, method in vars(Observer).items():
            if callable(method):
                setattr(self, name, partial(_call_each, [getattr(each, name) for each in observers]))


def _call_each(methods: list[Callable[..., None]], *arguments: object) -> None:
    for method in methods:
        method(*arguments)
