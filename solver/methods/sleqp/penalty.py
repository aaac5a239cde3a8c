"""The penalty ν, steered so that the LP step makes enough progress on feasibility (Byrd, Nocedal, Waltz)."""

import math

from solver.arrays import Vector
from solver.constants import FEASIBLE
from solver.methods.sleqp.functions import Functions, Iterate
from solver.methods.sleqp.lp_phase import Vertex, lp_phase
from solver.methods.sleqp.trust_region import Outcome

FIRST, LARGEST = 10.0, 1e14  # times ‖g‖∞; beyond the largest, f is lost in the rounding of Φ
GROWTH = 10.0  # of ν, each time that it is raised
STEERING = 0.1  # the share of the possible decrease of v that the LP step must make
DESCENT = 0.5  # the linear model of Φ must fall by this share of ν times the decrease of v
PATIENCE = 5  # LP steps that stay infeasible, over which v itself must fall by the share STEERING
MOST_LAGS = 2  # the most times that ν is raised because v did not fall over PATIENCE steps
STATIONARY = 1e-6  # the relative decrease of v, in a unit step, that counts as none
# ν is kept between these multiples of the largest multiplier, and is lowered to GROWTH times it.
MARGIN, EXCESS = 2.0, 100.0
FENCE = 10.0  # a step is rejected if v exceeds this times max(first v, 1)
MOST_DECREASES, DEEPEST_DECREASE = 5, 1e3  # how often ν may be lowered, and by what factor at a time


class Penalty:
    def __init__(self, functions: Functions, point: Iterate) -> None:
        self.functions, self._lp = functions, lp_phase(functions)
        self.value = FIRST * float(abs(point.g).max(initial=1.0))
        self.is_stuck = False  # whether the last LP found no step that lowers the violation
        self._decreases = self._infeasible_steps = self._lags = 0
        self._mark, self._fence = point.v, FENCE * max(point.v, 1.0)

    def steer(self, point: Iterate, radius: float) -> Vertex:
        """Solve the LP, with ν raised as far as need be."""
        lp, self.is_stuck = self._lp, False
        lp.load(point, radius)
        left = lp.solve(self.value)
        if left > (1 - STEERING) * point.v:
            left = self._raise_for_feasibility(point, radius, left)
        if left < point.v and not self.is_stuck:
            needed = float(point.g.dot(lp.d)) / ((1 - DESCENT) * (point.v - left))
            if self.value < needed and point.infeasibility > FEASIBLE:
                self.value = max(needed, GROWTH * self.value)
        self._test_violation(point, left)
        return lp.vertex()

    def follow(self, y: Vector) -> None:
        """Keep ν above a feasible step's multipliers, but not so far that Φ has narrow valleys."""
        n, curved = self.functions.n, self.functions.rows.curved
        needed = float((abs(y[curved]) / self.functions.weights[n + curved]).max(initial=0.0))
        if self.value < MARGIN * needed:
            self.value = min(MARGIN * needed, GROWTH * self.value)
        elif 0 < EXCESS * needed < self.value and self._decreases < MOST_DECREASES:
            self.value = max(GROWTH * needed, self.value / DEEPEST_DECREASE)
            self._decreases += 1

    def fence(self, outcome: Outcome) -> Outcome:
        """Reject a step whose violation exceeds the limit set by FENCE, and raise ν."""
        if outcome.point is None or outcome.point.v <= self._fence:
            return outcome
        self.hold_feasible()
        return Outcome(None, -math.inf, "rejected")

    def hold_feasible(self) -> None:
        """Raise ν and forbid further decreases, after Φ has led away from the feasible set."""
        self.value, self._decreases = GROWTH * self.value, MOST_DECREASES

    def _test_violation(self, point: Iterate, left: float) -> None:
        """Raise ν if v itself does not fall: the rows' curvature may undo what each LP step predicts."""
        self._infeasible_steps = self._infeasible_steps + 1 if left > 0 else 0
        if self._infeasible_steps % PATIENCE == 0:
            lagging = self._infeasible_steps > 0 and point.v > (1 - STEERING) * self._mark
            if lagging and self._lags < MOST_LAGS:
                self.value, self._lags = GROWTH * self.value, self._lags + 1
            self._mark = point.v

    def _raise_for_feasibility(self, point: Iterate, radius: float, left: float) -> float:
        least = self._lp.solve(math.inf)
        self.is_stuck = least > 0 and point.v - least <= STATIONARY * min(radius, 1.0) * point.v
        wanted = point.v - STEERING * (point.v - least) if least > 0 else 0.0
        largest = LARGEST * abs(point.g).max(initial=1.0)
        if self.is_stuck or left <= wanted or self.value >= largest:
            return self._lp.solve(self.value)
        while left > wanted and self.value < largest:
            self.value *= GROWTH
            left = self._lp.solve(self.value)
        return left
