"""How far a cost or a side of an LP or a convex QP can move while the active set stays optimal.

With the active set given, the optimality conditions are a polyhedron in (x, y):

    Ax within the rows' sides,   Hx − Aᵀy = z − c,   x within its bounds,

where each active constraint is held at its side and has a dual of the right sign, and the others have none.
A change of one cost or side shifts one row of it, and the range ends where the polyhedron becomes empty.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from solver.analysis.basis_point import Mask, Placed, place, scaled
from solver.analysis.vertex import passes_verifier
from solver.arrays import Indices, Vector, as_matrix
from solver.checks.residuals import Answer
from solver.constants import FEASIBLE
from solver.ingredients.context import measured
from solver.linalg.sparse import Sparse
from solver.model.objective import QuadraticForm
from solver.model.problem import all_sides, sense_of
from solver.simplex.crossover import Crossover
from solver.simplex.shifts import Shifts
from solver.strategy.state import SolveState

BUDGET = 1e9  # operations for the pivots that degeneracy calls for, for the costs and again for the sides
EACH_BUDGET = 2e8  # of those for one range, so that asking for one is quick


class Ranges(NamedTuple):
    costs: Vector  # the lowest and the highest value, for each variable
    sides: Vector  # the lowest and the highest side, for each row
    cut_short: int  # ends that may lie further out


class Conditions:
    """The optimality conditions, as those of a minimization."""

    def __init__(self, state: SolveState, answer: Answer) -> None:
        problem, f = state.problem, state.problem.objective
        assert isinstance(f, QuadraticForm)
        self.state, self.n, self.m, self.sense = state, problem.n, problem.m, sense_of(problem)
        self.c = self.sense * f.c
        blocks = [[problem.A, sp.csc_array((self.m, self.m))], [self.sense * f.H.to_scipy(), -problem.A.T]]
        self.matrix = Sparse.of(as_matrix("conditions", sp.bmat(blocks), self.n + self.m))
        self.lower, self.upper = all_sides(problem)
        placed = place(problem, answer.x, answer.y)
        self.values = placed.unscaled(placed.values)
        self.active = (self.values == self.lower) | (self.values == self.upper)
        self.duals = self.sense * np.r_[answer.z, answer.y]

    def with_basic_duals(self, answer: Answer) -> Answer:
        """The answer with basic duals. Nonbasic ones, where duals are not unique, give empty side ranges."""
        placed = self._polyhedron(self.active, fixed=True)
        crossover = Crossover(*placed, self.state.clock)
        crossover.push(np.zeros(len(placed.values)))
        crossover.settle(FEASIBLE)
        values, n, m = placed.unscaled(crossover.values), self.n, self.m
        y, z = values[n : n + m], values[n + 2 * m :] + self.c
        found = measured(
            self.state.problem, answer.x, self.sense * y + 0.0, self.sense * z + 0.0, self.state.options.tol
        )
        if not passes_verifier(self.state, found):
            return answer
        self.duals = np.r_[z, y]
        return found

    def ranges(self, wanted: Mask) -> Ranges:
        """Of the `wanted` variables and rows; the others get NaN."""
        n, m = self.n, self.m
        # A weakly active constraint may gain a dual as a cost moves, and become inactive as a side moves.
        binding = self.active & ((self.duals != 0) | (self.lower == self.upper))
        columns, costs = np.flatnonzero(wanted[:n]), np.full((n, 2), np.nan)
        shifts, cut_costs = self._shifts(self.active, (m + columns).astype(np.int32))
        costs[columns] = np.sort(self.sense * (self.c[columns, None] - shifts), axis=1) + 0.0

        values, lower, upper = self.values[n:], self.lower[n:], self.upper[n:]
        at_lower = values - lower <= upper - values
        rows = np.flatnonzero((binding & wanted)[n:]).astype(np.int32)
        sides = np.column_stack((np.where(at_lower, -np.inf, values), np.where(at_lower, values, np.inf)))
        shifts, cut_sides = self._shifts(binding, rows)
        sides[rows] = values[rows, None] + shifts
        # One side of a range cannot pass the other.
        sides[:, 0] = np.where(~at_lower & (lower < upper), np.maximum(sides[:, 0], lower), sides[:, 0])
        sides[:, 1] = np.where(at_lower & (lower < upper), np.minimum(sides[:, 1], upper), sides[:, 1])
        sides[np.isinf(lower) & np.isinf(upper)] = -np.inf, np.inf
        sides[~wanted[n:]] = np.nan
        return Ranges(costs, sides, cut_costs + cut_sides)

    def _shifts(self, held: Mask, rows: Indices) -> tuple[Vector, int]:
        if not len(rows):
            return np.empty((0, 2)), 0
        placed = self._polyhedron(held)
        shifts = Shifts(*placed, self.state.clock)
        limits = shifts.limits(rows, min(BUDGET, EACH_BUDGET * len(rows)))
        return limits / placed.region.unit[placed.region.n + rows, None], shifts.cut_short

    def _polyhedron(self, held: Mask, fixed: bool = False) -> Placed:
        """Its constraints are on x, y, Ax and z − c, in that order. With `fixed`, only the duals can move."""
        n = self.n
        primal = [np.where(held | fixed, self.values, side) for side in (self.lower, self.upper)]
        least = np.where(held & (self.values == self.upper), -np.inf, 0.0)
        most = np.where(held & (self.values == self.lower), np.inf, 0.0)

        def arranged(primal: Vector, dual: Vector) -> Vector:
            return np.concatenate((primal[:n], dual[n:], primal[n:], dual[:n] - self.c))

        values = arranged(self.values, np.clip(self.duals, least, most))
        is_primal = np.repeat([True, False, True, False], [n, self.m, self.m, n])
        return scaled(self.matrix, arranged(primal[0], least), arranged(primal[1], most), values, is_primal)
