"""When an iterate of SQP is worth verifying, and when the method has stalled."""

import math
from functools import partial

import numpy as np

from solver.constants import EPSILON, NEAR_SIDE, NEARLY_FEASIBLE
from solver.ingredients.acceptance import Solution
from solver.ingredients.context import Step
from solver.ingredients.progress import WINDOW, Idling, stop_if_diverged
from solver.ingredients.termination import MOST_STILL, SETTLED
from solver.linalg.vectors import add_at, dot, max_norm, minus, over, relative_step, sizes_of, times
from solver.methods.sqp.state import State
from solver.methods.sqp.subproblem import Direction
from solver.stops import NotSmooth, Stalled, Switch
from solver.verify.evidence import is_candidate
from solver.verify.thresholds import RESOLVED

SHORT = 1e-4  # of a variable's size: a longer step is not verified on the strength of its small gain alone
STILL = 1e-13  # and a shorter one has left it where it was
STEEP = 1e-3  # of the first gradient: a residual that is far from the rounding at which a smooth f stalls
RISE, MOST_RISES = 1.5, 5  # the multipliers diverge if so many short steps in a row raise them by this factor


class Progress:
    def __init__(self, state: State) -> None:
        self.state, self.context = state, state.context
        self._last, self._idling = state.point, Idling()
        self._best, self._rank = (state.point.x, state.y), (True, math.inf)
        self._ones = np.ones(len(state.y))
        self._wait = self._misses = self._still = self._rises = 0
        self._multiplier, self._first_slope = math.inf, max_norm(state.point.g)

    def has_converged(self) -> bool:
        """Whether the residuals are within tol, and the QP predicts a gain that the verifier would allow."""
        state, tol, (x, f, _, _, g, J) = self.state, self.context.tol, self.state.point
        self._wait -= 1
        if (direction := state.direction) is None or (self._wait > 0 and direction.d.any()):
            return False
        d, sizes = direction.d, np.minimum(sizes_of(x, state.sizes), 1.0)
        is_still = (step := max_norm(over(d, sizes))) <= RESOLVED * tol
        if not is_still and direction.error > tol * max_norm(g, self.context.model.unit_of_f):
            return False
        if J.rows and not state.meets_edge and not self._is_on_rows(direction):
            return False
        if is_still:
            return True
        B = state.bfgs.matrix
        gain = dot(d, B.dot(d)) / 2 + (abs(dot(g, d)) if state.meets_edge else 0.0)
        rounding = EPSILON * abs(f) + min(EPSILON * dot(B.diagonal(), times(sizes, sizes)), tol**2) / 2
        return bool(gain <= rounding + (step <= SHORT) * SETTLED * tol * abs(f))

    def _is_on_rows(self, direction: Direction) -> bool:
        """Whether the nonlinear rows hold, and each row that has a multiplier is at its side."""
        x, _, _, excess, _, J = self.state.point
        gaps = np.abs(J.dot(direction.d)) * (direction.y != 0)
        add_at(gaps, self.state.functions.curved, excess)
        return relative_step(gaps, J.absolute_dot(x), self._ones) <= NEARLY_FEASIBLE

    def offer(self) -> Solution | None:
        """Verify the iterate. Each refusal lengthens the wait before the next."""
        state, acceptance = self.state, self.context.acceptance
        answer = self.context.answer(state.point.x, state.y, interior=state.meets_edge)
        if not is_candidate(answer, self.context.tol):
            self._misses += 1
            if self._misses > MOST_STILL:
                raise Stalled("the steps are too short to lower the residuals")
            return None
        solution = acceptance.offer(answer)
        self._wait = 2 * acceptance.refusals
        return solution

    def failure(self) -> Stalled:
        direction, point = self.state.direction, self.state.point
        is_steep = direction is not None and direction.error > STEEP * self._first_slope
        if is_steep and not len(point.excess):
            return NotSmooth()
        return Stalled("no step lowers the merit function")

    def report(self, phase: int, kind: str, length: float) -> Step:
        state, last, (x, f, _, excess, _, _) = self.state, self._last, self.state.point
        self._last, violation = state.point, max_norm(excess)
        if (rank := (False, f) if violation <= NEAR_SIDE else (True, violation)) <= self._rank:
            self._best, self._rank = (x, state.y), rank
        error, active = (math.nan, 0) if state.direction is None else state.direction[-2:]
        if f < last.f:
            stop_if_diverged(self.context.model, last.x, x, falls=True, may_be_flat=True)
        if length < 1 or len(excess):
            self._note_step(relative_step(minus(x, last.x), x, state.sizes))
        if self._idling.is_idle(f, max(violation, NEAR_SIDE), error):
            raise Stalled(f"no progress in {WINDOW} iterations")
        return Step(
            phase, kind, length, x, f, error, math.nan, active, partial(self.context.answer, *self._best)
        )

    def _note_step(self, step: float) -> None:
        self._still = self._still + 1 if step <= STILL else 0
        if self._still > MOST_STILL:
            raise self.failure()
        before, self._multiplier = self._multiplier, max_norm(self.state.y)
        self._rises = self._rises + 1 if step <= SHORT and self._multiplier > RISE * before else 0
        if self._rises >= MOST_RISES:
            raise Switch("the multipliers diverge, as where the gradient of an active row vanishes")
