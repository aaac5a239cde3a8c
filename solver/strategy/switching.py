"""The switching rules: when a method that `auto` runs should give way to the next. Each sees every step."""

import math

from solver.ingredients.context import Context, Step
from solver.ingredients.evaluator import Counts
from solver.stops import Switch
from solver.strategy.costs import Costs

LONG = 400  # iterations, after which another method is tried
STEEP = 2  # times that an infinite slope is met before the barrier method takes over
# Gradient steps get a budget of TRIAL times the cost of a Newton solve, and PATIENCE times more if the Newton
# system has over BULKY entries, since its factor also takes much memory. Their rate is first measured at half
# the budget, or at 1/EARLY of it for a banded Hessian, whose cost is well known.
TRIAL, PATIENCE, BULKY, EARLY = 2.0, 8.0, 5e5, 16
# Gauss-Newton's error falls only to the share of the curvature that it leaves out. It gives way after
# SLOW_STEPS in a row at which that is above LEFT_OUT, and which gain less than LITTLE_GAIN of f.
LEFT_OUT, LITTLE_GAIN, SLOW_STEPS = 0.3, 0.05, 3


class TakesLong:
    def __init__(self, counts: Counts) -> None:
        self.counts, self._end = counts, counts.iterations + LONG

    def __call__(self, step: Step, context: Context) -> None:
        if self.counts.iterations > self._end:
            raise Switch("it takes long")


class MeetsInfiniteSlopes(TakesLong):
    def __call__(self, step: Step, context: Context) -> None:
        _switch_if_steep(self.counts)
        super().__call__(step, context)


class ResidualsStayLarge:
    """Whether Gauss-Newton steps gain little, and converge slowly for the curvature that they leave out."""

    def __init__(self, counts: Counts) -> None:
        self._f, self._in_a_row = math.inf, 0

    def __call__(self, step: Step, context: Context) -> None:
        is_slow = step.left_out > LEFT_OUT and self._f - step.f < LITTLE_GAIN * abs(step.f)
        self._f, self._in_a_row = step.f, self._in_a_row + 1 if is_slow else 0
        if self._in_a_row >= SLOW_STEPS:
            raise Switch("the residuals stay large")


class ConvergesSlowly:
    """Whether gradient steps, at the rate of the second half of their work, would cost more than Newton's."""

    def __init__(self, counts: Counts, costs: Costs) -> None:
        self.counts, self.costs, self._first, self._least = counts, costs, math.nan, math.inf
        self._budget = (
            costs.newton * TRIAL * (PATIENCE if costs.entries > BULKY and not costs.is_banded else 1)
        )
        self._mark, self._due = math.inf, self._budget / (EARLY if costs.is_banded else 2)
        self._before = self._work()

    def _work(self) -> float:
        return self.counts.gradients * self.costs.gradient_step + self.counts.hessians * self.costs.product

    def __call__(self, step: Step, context: Context) -> None:
        if self.costs.newton < math.inf:
            _switch_if_steep(self.counts)
        error = step.global_error / context.model.unit_of_f
        self._first, self._least = self._first if self._first > 0 else error, min(self._least, error)
        if (spent := self._work() - self._before) < self._due or self._least == 0:
            return
        gained = math.log(self._mark / self._least)
        left = math.log(self._least / (context.tol * self._first))
        self._mark, self._due = self._least, 2 * spent
        if max(left, 1.0) * spent / 2 > gained * self._budget:
            raise Switch("it converges slowly")


def _switch_if_steep(counts: Counts) -> None:
    if counts.infinite_slopes >= STEEP:
        raise Switch("it meets infinite slopes at the bounds")
