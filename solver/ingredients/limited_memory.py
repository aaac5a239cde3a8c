"""Limited-memory BFGS steps within bounds alone, towards the minimizer of the model in the box.

Unlike conjugate gradients, they keep their memory when the face changes, and mostly need one evaluation.
"""

from contextlib import suppress

import numpy as np

from solver.arrays import Vector
from solver.ingredients.compact_bfgs import CompactBFGS
from solver.ingredients.line_search import Conditions, Line
from solver.ingredients.search import Move, Search
from solver.linalg.vectors import dot

QUASI_NEWTON = Conditions(delta=1e-4, sigma=0.9, overshoot=np.inf)


class LimitedMemoryStep:
    def __init__(self, search: Search) -> None:
        self.search, self.matrix = search, CompactBFGS(search.region.n)

    def step(self) -> Move | None:
        search, (x, _, g, _), previous = self.search, self.search.point, self.search.previous
        self.matrix.remember(x - previous.x, g - previous.g)
        d = self._direction()
        trial = None if d is None else Line(search, d, slope=dot(g, d)).minimize(1.0, QUASI_NEWTON)
        if trial is None or trial.point is None:
            self.matrix.count = 0
            return None
        return Move(trial.point, "l-bfgs", trial.s)

    def _direction(self) -> Vector | None:
        region, (x, _, g, face) = self.search.region, self.search.point
        free = (face * g > 0) | (face == 0)
        if self.matrix.count:
            with suppress(np.linalg.LinAlgError):
                return self.matrix.step(g, region.lower - x, region.upper - x, free)
        if self.search.previous is not self.search.point or not (d := -g * free).any():
            return None
        return region.clip(x + d * ((1 + np.linalg.norm(x)) / np.linalg.norm(d))) - x
