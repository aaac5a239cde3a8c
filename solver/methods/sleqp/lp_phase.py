"""The LP phase: min gᵀd + ν v(c + Jd) over ‖d‖∞ ≤ Δ_LP, within the bounds and the linear rows."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.constants import NEAR_SIDE
from solver.linalg.sparse import Sparse
from solver.methods.sleqp.constraints import held_at_vertex
from solver.methods.sleqp.functions import Functions, Iterate
from solver.methods.sleqp.simplex import BasicSolution, Simplex
from solver.methods.sleqp.working_set import WorkingSet
from solver.stops import Stalled

COST_RANGE = 1e6  # the largest cost that HiGHS is given
ON_SIDE = 10 * NEAR_SIDE  # in the scaled LP: ten times HiGHS's feasibility tolerance


class Vertex(NamedTuple):
    d: Vector | None  # None where no LP was solved
    working: WorkingSet
    duals: Vector  # the LP's, which select among the multipliers where the rows of W are dependent


class BoxPhase:
    """With no rows, each variable goes downhill to its bound or to the radius."""

    def __init__(self, functions: Functions) -> None:
        self.d = np.zeros(functions.n)

    def load(self, point: Iterate, radius: float) -> None:
        self._point = point
        self.d = np.minimum(np.maximum(-radius * np.sign(point.g), point.below), point.above)

    def solve(self, penalty: float) -> float:
        return 0.0

    def vertex(self) -> Vertex:
        at_lower, at_upper = self.d == self._point.below, self.d == self._point.above
        held = (at_upper & ~at_lower).view(np.int8) - at_lower.view(np.int8)
        return Vertex(self.d, WorkingSet(held, np.zeros_like(held)), np.empty(0))


class SimplexPhase:
    """The LP is posed in d / Δ_LP, on rows of length 1, so that HiGHS's tolerances are relative ones.

    Each finite side of a nonlinear row has a slack column, which takes up its violation at a price.
    """

    def __init__(self, functions: Functions) -> None:
        self.functions, self._simplex = functions, Simplex(functions.context.clock)
        n, region, curved = functions.n, functions.region, functions.rows.curved
        raised, lowered = (curved[np.isfinite(side[n + curved])] for side in (region.lower, region.upper))
        self._slack_rows = np.concatenate((raised, lowered))
        self._slack_signs = np.repeat([1.0, -1.0], [len(raised), len(lowered)])
        self._slack_ends = np.arange(1, len(self._slack_rows) + 1, dtype=np.int32)
        self._zeros, self._unlimited = np.zeros(len(self._slack_rows)), np.full(len(self._slack_rows), np.inf)
        # No step in the unit box changes a row of length 1 by more than √n, so further sides are clipped.
        self._reach = 2 * np.sqrt(n) + 1
        self._most_below = np.where(functions.hard, 0.0, self._reach)

    def load(self, point: Iterate, radius: float) -> None:
        n, J = self.functions.n, point.normals
        self._point, self._radius, self._loaded = point, radius, False
        units = np.concatenate((np.full(n, radius), radius * point.lengths))
        self._below = np.minimum(point.below / units, self._most_below)
        self._above = np.maximum(point.above / units, -self._most_below)
        self._box = np.maximum(self._below[:n], -1.0), np.minimum(self._above[:n], 1.0)
        self._prices = (self.functions.weights[n:] * point.lengths)[self._slack_rows]
        self._matrix = Sparse(
            J.rows,
            n + len(self._slack_rows),
            np.concatenate((J.indptr, J.entries + self._slack_ends)),
            np.concatenate((J.indices, self._slack_rows)),
            np.concatenate((J.data, self._slack_signs)),
        )

    def solve(self, penalty: float) -> float:
        """Solve for this ν, which may be infinite, and return the violation v(c + Jd) that is left."""
        n, point = self.functions.n, self._point
        g, factor = (np.zeros(n), 1.0) if penalty == np.inf else (point.g, penalty)
        cost = self._cost(g, factor * self._prices)
        if self._loaded:
            self._simplex.change_cost(cost)
        else:
            self._load(cost, self._unlimited, 0.0)
        self._solution, self._loaded = self._simplex.solve(), True
        self.d = self._radius * np.minimum(np.maximum(self._solution.columns[:n], self._box[0]), self._box[1])
        if self._solution.columns[n:].max(initial=0.0) <= ON_SIDE:
            return 0.0
        change = point.J.dot(self.d)
        excess = np.maximum(np.maximum(point.below[n:] - change, change - point.above[n:]), 0.0)
        return float(self.functions.weights[n:].dot(excess))

    def vertex(self) -> Vertex:
        """The last solution, with the working set of its basis."""
        functions, n, solution = self.functions, self.functions.n, self._solution
        slacks = solution.columns[n:]
        positive = slacks > ON_SIDE
        violated = np.zeros(n + functions.m, np.int8)
        violated[n + self._slack_rows[positive]] = -self._slack_signs[positive]
        if np.count_nonzero(solution.basic[n : n + len(slacks)] & ~positive):
            with suppress(Stalled):  # with its slacks fixed, the LP may be infeasible by a tolerance
                solution = self._resolve(slacks * positive)
        nonbasic = ~np.concatenate((solution.basic[:n], solution.basic[n + len(slacks) :]))
        nonbasic[n + self._slack_rows[solution.basic[n : n + len(slacks)]]] = False
        step, normals, sides = solution.columns[:n], self._point.normals, (self._below, self._above)
        held = held_at_vertex(step, normals, *sides, nonbasic, functions.equalities, violated, ON_SIDE)
        duals = self._cost_unit * solution.duals / self._point.lengths
        return Vertex(self.d, WorkingSet(held, violated), duals)

    def _resolve(self, slacks: Vector) -> BasicSolution:
        """Solve again with fixed slacks: one that is basic at 0 keeps a row with a multiplier out of W."""
        shift = np.bincount(self._slack_rows, self._slack_signs * slacks, self.functions.m).astype(float)
        self._load(self._cost(self._point.g, self._zeros), self._zeros, shift)
        self._loaded = False
        return self._simplex.solve()

    def _load(self, cost: Vector, most_slack: Vector, shift: Vector | float) -> None:
        n = self.functions.n
        columns = np.concatenate((self._box[0], self._zeros)), np.concatenate((self._box[1], most_slack))
        self._simplex.load(cost, self._matrix, columns, (self._below[n:] - shift, self._above[n:] - shift))

    def _cost(self, g: Vector, prices: Vector) -> Vector:
        steepest, dearest = abs(g).max(initial=0.0), prices.max(initial=0.0)
        self._cost_unit = max(steepest, dearest / COST_RANGE) if steepest else dearest
        return np.concatenate((g, prices)) / (self._cost_unit or 1.0)


def lp_phase(functions: Functions) -> BoxPhase | SimplexPhase:
    return SimplexPhase(functions) if functions.m else BoxPhase(functions)
