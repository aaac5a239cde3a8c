"""The QP of an iteration: min gᵀd + ½dᵀBd within the bounds and the linearized rows."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import minus
from solver.methods.sqp.functions import Functions, Iterate
from solver.methods.sqp.sides import row_sides, step_measures
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.qp.dense.goldfarb_idnani import GaveUp, GoldfarbIdnani
from solver.result import Start

STEPS_EACH = 20  # dual steps for each constraint, beyond which they are taken to be cycling
# Where the linearized rows conflict, the step removes only a share of their violation (Powell, 1978).
SHARES = (1.0, 0.5, 0.1, 0.01, 0.0)


class Direction(NamedTuple):
    d: Vector
    y: Vector  # the rows' multipliers
    share: float  # of the violation that it removes, to first order
    error: float  # the largest entry of the Lagrangian's gradient, −Bd, off the active bounds
    active: int


class Subproblem:
    def __init__(self, functions: Functions) -> None:
        self.functions, n = functions, functions.region.n
        self._qp = Problem(QuadraticForm(Sparse.zero(n, n), np.zeros(n), 0.0))
        self._start: Start | None = None
        self._most_steps = STEPS_EACH * (functions.region.size + 1)

    def solve(self, point: Iterate, B: Sparse) -> Direction | None:
        """None if B has lost its definiteness to rounding."""
        functions, qp = self.functions, self._qp
        qp.objective, qp.A = QuadraticForm(B, point.g, 0.0), point.J
        qp.lo, qp.hi = minus(functions.lo, point.x), minus(functions.hi, point.x)
        lower, upper = row_sides(functions.region, point.J, point.x, point.c)
        for share in SHARES if len(functions.curved) else (1.0, 0.0):
            qp.bl, qp.bu = lower, upper
            if share < 1:
                gap = (1 - share) * (np.maximum(lower, 0.0) + np.minimum(upper, 0.0))
                qp.bl, qp.bu = lower - gap, upper - gap
            with suppress(GaveUp):
                self._method = GoldfarbIdnani(qp, is_step=True)
                d, y, z = self._method.solve(qp, self._start, self._most_steps, functions.context.clock, None)
                self._start = Start(d, y, z)
                return Direction(d, y, share, *step_measures(B, d, y, z))
        return None

    def corrected(self, point: Iterate, d: Vector, c: Vector) -> Vector | None:
        """The second-order correction: the step for rows that have turned out to be c at x + d."""
        qp = self._qp
        qp.bl, qp.bu = row_sides(self.functions.region, point.J, point.x, c - point.J.dot(d))
        with suppress(GaveUp):
            return self._method.solve(qp, None, self._most_steps, self.functions.context.clock, None)[0]
        return None
