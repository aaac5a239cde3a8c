"""Limited-memory BFGS steps within bounds alone, with a search that is projected onto the box.

Unlike conjugate gradients, they keep their memory when the face changes, and mostly need one evaluation.
"""

import numpy as np

from solver.steps.gradient_projection import DELTA
from solver.steps.line_search import Conditions, Line
from solver.steps.search import Move, Search
from solver.steps.secant_pairs import SecantPairs

QUASI_NEWTON = Conditions(delta=1e-4, sigma=0.9, overshoot=np.inf)
SHRINK, MOST_TRIALS = 4.0, 8


class LimitedMemoryStep:
    def __init__(self, search: Search) -> None:
        self.search, self.pairs = search, SecantPairs(search.region.n)

    def note(self) -> None:
        """Learn from the search's last step, whichever kind it was."""
        point, previous = self.search.point, self.search.previous
        self.pairs.remember(point.x, previous.x, point.g, previous.g)

    def step(self, leave_face: bool = False) -> Move | None:
        """To `leave_face`, a bound is let go where the gradient points inside (Bertsekas, 1982)."""
        search, region, (x, f, g, face) = self.search, self.search.region, self.search.point
        held = face * ((face * g <= 0) | (region.lower == region.upper)) if leave_face else face
        if (d := self.pairs.direction(g, held)) is None:
            return None
        if leave_face:
            d[face * d > 0] = 0.0
        line, s = Line(search, d, slope=float(g.dot(d))), 1.0
        for _ in range(MOST_TRIALS):
            if s <= line.longest:
                break
            target = region.clip(x + s * d)
            slope = float(g.dot(target - x))
            if slope < 0 and (point := search.evaluate(target, f + DELTA * slope)) is not None:
                return Move(point, "l-bfgs", s)
            s /= SHRINK
        trial = line.minimize(s, QUASI_NEWTON)
        if trial is None or trial.point is None:
            self.pairs.forget()
            return None
        return Move(trial.point, "l-bfgs", trial.s)
