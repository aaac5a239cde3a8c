"""How a solve reports its progress. The solver itself never prints."""

from collections.abc import Callable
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


class Observer:
    """Does nothing; override what you need. Raising KeyboardInterrupt ends the solve as `interrupted`."""

    def started(self, method: str, n: int, m: int) -> None:
        """The method that runs, and the size of the model after presolve."""

    def iterated(self, iteration: Iteration) -> None:
        """An iteration has ended."""

    def working(self, activity: str, seconds: float) -> None:
        """A sign of life, about once a second while an iteration lasts."""

    def remarked(self, remark: str) -> None:
        """A line for the log, such as which method takes over and why."""

    def noted(self, advice: str) -> None:
        """Something that the user may want to act on."""
