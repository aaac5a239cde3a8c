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
        self.known: dict[float, Vector] = {}  # the function's values by offset, where they are found ahead
        self.checked: tuple[Parabola, Vector] | None = None  # a parabola, and the error of its slope

    def nodes(self, step: float) -> list[tuple[float, float]]:
        """The pairs of offsets that have room: central, or else on one side."""
        pairs = (step, -step), (step, 2 * step), (-step, -2 * step)
        return [pair for pair in pairs if -self.line.back <= min(pair) and max(pair) <= self.line.forth]

    def parabola(self, step: float, check: bool = False) -> Parabola:
        """Through x and two more points. NaN if no pair has finite values.

        With `check`, the cubic through a point between them gives the error of its slope.
        """
        step, guess = min(step, self.longest), step > self.trusted
        for near, far in self.nodes(step):
            (a, rise_a), (b, rise_b) = self._rise(near, guess), self._rise(far, guess)
            if a == 0 or b == 0 or a == b:  # the bounds are a rounding error apart
                return Parabola(step, np.zeros(len(self.value)), np.zeros(len(self.value)))
            bend = (rise_b / b - rise_a / a) / (b - a)
            found = Parabola(step, (rise_a * (b / a) - rise_b * (a / b)) / (b - a), bend)
            if found.is_finite():
                if check:
                    t, rise = self._rise(near / 2, guess)
                    self.checked = found, (found.slope + bend * t - rise / t) * (a * b / (t - a) / (t - b))
                return found
        return Parabola(step, self.value + np.nan, self.value + np.nan)

    def error_of(self, parabola: Parabola) -> Vector | float:
        return self.checked[1] if self.checked is not None and self.checked[0] is parabola else np.inf

    def point(self, offset: float, base: Vector) -> Vector:
        (j, _, _, direction, _), lo, hi = self.line, self.room.lo, self.room.hi
        if direction is not None:
            return np.clip(base + offset * direction, lo, hi)
        moved = base.copy()
        moved[j] = min(max(moved[j] + offset, lo[j]), hi[j])
        return moved

    def _rise(self, offset: float, guess: bool) -> tuple[float, Vector]:
        """The offset as it is after rounding, and the change in the function."""
        base, level, j = self.x, self.value, self.line.j
        if self.line.inward is not None:
            base = np.clip(base + abs(offset) * self.line.inward, self.room.lo, self.room.hi)
            level = self.function(base, guess)
        moved = self.point(offset, base)
        value = self.known[offset] if offset in self.known else self.function(moved, guess)
        return moved[j] - base[j], value - level
