"""When a method that `auto` runs should hand over to the next. A watcher sees each step, and says why."""

import math
from collections.abc import Callable

from solver.methods.costs import Costs
from solver.run.books import Run, Step

LONG = 400  # iterations, after which another method is tried
STEEP = 2  # times that an infinite slope is met before the solve goes inside
TRIAL = 2.0  # times the cost of a smooth Newton solve, which gradient steps get before they are judged
BULKY, PATIENCE = 5e5, 8.0  # with this many entries, whose factor also takes much memory, they get longer

Watcher = Callable[[Run, Step], str | None]


class Length:
    def __init__(self, run: Run) -> None:
        self._end = run.iterations + LONG

    def __call__(self, run: Run, step: Step) -> str | None:
        return "takes long" if run.iterations > self._end else None


class Edges(Length):
    def __call__(self, run: Run, step: Step) -> str | None:
        return "meets infinite slopes at the bounds" if run.edges >= STEEP else super().__call__(run, step)


class Rate:
    """Whether gradient steps, at the rate of the second half of their work, would cost more than Newton's."""

    def __init__(self, run: Run, costs: Costs) -> None:
        self.costs, self._first, self._least = costs, math.nan, math.inf
        self._price = costs.newton * TRIAL * (PATIENCE if costs.entries > BULKY else 1)
        self._mark, self._due = math.inf, self._price / 2

    def __call__(self, run: Run, step: Step) -> str | None:
        if run.edges >= STEEP and self.costs.newton < math.inf:
            return "meets infinite slopes at the bounds"
        error = step.global_error / run.model.unit_of_f
        self._first, self._least = self._first if self._first > 0 else error, min(self._least, error)
        spent = run.gradients * self.costs.gradient_step + run.hessians * self.costs.product
        if spent < self._due or self._least == 0:
            return None
        gained = math.log(self._mark / self._least)
        left = math.log(self._least / (run.options.tol * self._first))
        self._mark, self._due = self._least, 2 * spent
        return "converges slowly" if max(left, 1.0) * spent / 2 > gained * self._price else None
