"""How near an iterate is to a solution, the best one so far, and when to stop."""

import math

import numpy as np

from solver.arrays import INFINITE, Sides, Vector
from solver.checks.residuals import Answer
from solver.constants import NEARLY_FEASIBLE, QUADRATIC
from solver.ingredients.acceptance import Solution
from solver.ingredients.progress import Idling, stop_if_diverged
from solver.ingredients.termination import Termination
from solver.methods.sleqp.functions import Functions, Iterate
from solver.model.polyhedron import Polyhedron

STATIONARY, HOLDS_ROWS, INFEASIBLE = range(3)  # the ranks of iterates, from the best


class Progress:
    def __init__(self, functions: Functions, start: Iterate) -> None:
        self.functions, self.context, self.tol = functions, functions.context, functions.context.tol
        self.point, self.duals = start, np.zeros(functions.m)
        self.is_idle = self._nears_face = False
        self._off_face = math.inf
        self._termination = Termination(self.context)
        self._best, self._rank = (start, self.duals), (INFEASIBLE, math.inf)
        self.restart(start)

    def best_answer(self) -> Answer:
        return self.context.answer(self._best[0].x, self._best[1])

    def measure(self, point: Iterate, held: Sides, y: Vector) -> float:
        """Record an iterate and its multipliers, and return the larger of its primal and dual residuals."""
        n, region, last = self.functions.n, self.functions.region, self.point
        distances = abs(np.where(held[n:] < 0, point.below[n:], point.above[n:])) / point.terms
        y = np.where(distances <= self.tol, y, 0.0)  # W is active after the step, and maybe not yet here
        linearized = Polyhedron(point.jacobian, region.lower, region.upper, region.unit)
        self.duals, error, dual, open_gain = linearized.stationarity(
            point.x, held, point.gradient, y, self.context.model.unit_of_f
        )
        self.point, self._error = point, max(point.infeasibility, dual)
        self._keep_records()
        before = self._off_face
        self._off_face = distances.max(where=self.duals != 0, initial=point.infeasibility)
        exact = self._off_face <= NEARLY_FEASIBLE
        if point is not last:
            self._nears_face = not exact and not NEARLY_FEASIBLE < before < self._off_face / QUADRATIC
        self._termination.note(
            point.x, point.f, point.gradient, error, dual, open_gain if exact else math.inf
        )
        if point is not last:
            stop_if_diverged(self.context.model, last.x, point.x, point.f < last.f, may_be_flat=False)
        return self._error

    def solution(self) -> Solution | None:
        """The verified solution or None. It is tried once the residuals are small, or f has settled."""
        if self.point.infeasibility > self.tol or self._nears_face or not self._termination.is_due():
            return None
        return self._termination.offer(self.context.answer(self.point.x, self.duals))

    def restart(self, point: Iterate) -> None:
        """Measure progress from this point on."""
        self._idling = Idling(point.f, point.v)

    def best_feasible(self) -> Iterate | None:
        return None if self._rank[0] == INFEASIBLE else self._best[0]

    def _keep_records(self) -> None:
        point, error = self.point, self._error
        rank = (HOLDS_ROWS, point.f) if point.infeasibility <= self.tol else (INFEASIBLE, point.v)
        if (rank := (STATIONARY, error) if error <= self.tol else rank) <= self._rank:
            self._best, self._rank = (point, self.duals), rank
        self.is_idle = self._idling.is_idle(point.f, point.v if rank[0] == INFEASIBLE else 0.0, error)
        self.is_idle |= point.f <= -INFINITE and rank[0] == INFEASIBLE  # Φ is unbounded at infeasible points
