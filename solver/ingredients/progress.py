"""The tests that stop a method which makes no progress, or whose iterates diverge."""

import math

from solver.arrays import INFINITE, Vector
from solver.constants import DIVERGED, F_NOISE, PROGRESS
from solver.linalg.vectors import dot, max_norm, over
from solver.presolve.working_model import Model
from solver.stops import Unbounded

WINDOW = 100  # iterations. A filter or a penalty method may rightly be nonmonotone for dozens.


class Idling:
    """A method is idle after a window in which neither f, the violation nor the error has made progress."""

    def __init__(self, f: float = math.inf, violation: float = math.inf) -> None:
        self._count, self._marks = 0, (f, violation, math.inf)
        self._least = math.inf, math.inf, math.inf

    def is_idle(self, f: float, violation: float, error: float) -> bool:
        self._count += 1
        least = self._least
        self._least = f, violation, error = min(least[0], f), min(least[1], violation), min(least[2], error)
        if self._count % WINDOW:
            return False
        (last_f, last_violation, last_error), self._marks = self._marks, (f, violation, error)
        self._least = math.inf, violation, error
        is_nearer = violation < PROGRESS * last_violation or error < PROGRESS * last_error
        return not (is_nearer or f < last_f - F_NOISE * abs(f))


def stop_if_diverged(model: Model, last_x: Vector, x: Vector, falls: bool, may_be_flat: bool) -> None:
    """Raise Unbounded once x is huge. `may_be_flat`: a general f could pass as stationary out there."""
    if model.is_quadratic:
        if falls and dot(x, x) > DIVERGED**2:
            raise Unbounded(last_x, x - last_x)
    elif may_be_flat and max_norm(over(x, model.region.unit[: len(x)])) >= INFINITE:
        raise Unbounded(x)
