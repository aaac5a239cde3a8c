"""Where SQP evaluates f and the rows: only at points that keep the bounds and the linear rows."""

import math
from typing import NamedTuple

from solver.arrays import Vector
from solver.ingredients.context import Context
from solver.ingredients.linear_part import LinearPart
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import dot
from solver.methods.sqp.sides import violations
from solver.model.rows import Rows


class Trial(NamedTuple):
    x: Vector
    f: float
    c: Vector  # the rows' values
    excess: Vector  # the violation of each nonlinear row


class Iterate(NamedTuple):
    x: Vector
    f: float
    c: Vector
    excess: Vector
    g: Vector
    J: Sparse


class Functions:
    def __init__(self, context: Context) -> None:
        self.context, self.region = context, context.model.region
        n, self.rows = self.region.n, Rows(self.region.A, context.model.nonlinear)
        self.curved, self.linear = self.rows.curved, LinearPart(context, self.rows)
        self.lo, self.hi = self.region.lower[:n], self.region.upper[:n]
        self.bl, self.bu = self.region.lower[n:], self.region.upper[n:]

    def first_point(self) -> Iterate:
        x, f, g, _ = self.linear.first_point()
        return Iterate(x, f, c := self.rows.value(x), self.excess(c), g, self.rows.jacobian(x))

    def excess(self, c: Vector) -> Vector:
        return violations(self.region, c, self.curved)

    def evaluate(self, x: Vector) -> Trial | None:
        """The values at x, moved back onto any linear row that it has drifted off. None unless finite."""
        self.context.clock.tick()
        if (placed := self.linear.place(x)) is None:
            return None
        f, c = self.context.evaluator.value(x := placed[0]), self.rows.value(x)
        return Trial(x, f, c, self.excess(c)) if math.isfinite(f + dot(c, c)) else None

    def linearize(self, trial: Trial | Iterate) -> Iterate | None:
        """The derivatives, or None unless they are finite."""
        g, J = self.context.evaluator.gradient(trial.x), self.rows.jacobian(trial.x)
        return Iterate(*trial[:4], g, J) if math.isfinite(dot(g, g) + dot(J.data, J.data)) else None
