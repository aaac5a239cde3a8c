"""A function along one line, and the parabolas that estimate its slope there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.clients.lines import Line, Room

# The function's values at a point. With True the point is a guess, at which a failure means NaN.
Evaluate = Callable[[Vector, bool], Vector]


class Parabola(NamedTuple):
    """Each of the function's entries changes by slope · t + bend · t², as seen at this step."""

    step: float
    slope: Vector
    bend: Vector

    def is_finite(self) -> bool:
        return bool(np.isfinite(self.slope).all())

    def is_flat(self) -> bool:
        return not (self.slope.any() or self.bend.any())


class Section:
    def __init__(
        self, function: Evaluate, x: Vector, value: Vector, line: Line, room: Room, trusted: float
    ) -> None:
        """A step beyond `trusted` is large for the variable, so a failed evaluation there gives NaN."""
        self.function, self.x, self.value, self.line, self.room = function, x, value, line, room
        self.trusted = trusted
        self.longest = max(line.back, line.forth) / 2  # the longest step that some formula has room for

    def parabola(self, step: float) -> Parabola:
        """Through x and two more points: central, or else on one side. NaN if no pair has finite values."""
        step, guess = min(step, self.longest), step > self.trusted
        for near, far in ((step, -step), (step, 2 * step), (-step, -2 * step)):
            if -self.line.back <= min(near, far) and max(near, far) <= self.line.forth:
                (a, rise_a), (b, rise_b) = self._rise(near, guess), self._rise(far, guess)
                if a == 0 or b == 0 or a == b:  # the bounds are a rounding error apart
                    return Parabola(step, np.zeros(len(self.value)), np.zeros(len(self.value)))
                bend = (rise_b / b - rise_a / a) / (b - a)
                found = Parabola(step, (rise_a * (b / a) - rise_b * (a / b)) / (b - a), bend)
                if found.is_finite():
                    return found
        return Parabola(step, self.value + np.nan, self.value + np.nan)

    def _rise(self, offset: float, guess: bool) -> tuple[float, Vector]:
        """The offset as it is after rounding, and the change in the function."""
        (j, _, _, direction, inward), lo, hi = self.line, self.room.lo, self.room.hi
        base, level = self.x, self.value
        if inward is not None:
            base = np.clip(base + abs(offset) * inward, lo, hi)
            level = self.function(base, guess)
        if direction is None:
            moved = base.copy()
            moved[j] = min(max(moved[j] + offset, lo[j]), hi[j])
        else:
            moved = np.clip(base + offset * direction, lo, hi)
        return moved[j] - base[j], self.function(moved, guess) - level
