"""The barrier method's view of f and the rows, which it evaluates within the bounds and the linear rows."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Indices, Vector
from solver.checks.residuals import Answer
from solver.constants import NEARLY_FEASIBLE
from solver.ingredients.context import Context
from solver.linalg.assembly import Sum
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import all_finite, count_active, dot, filled, scaled, times
from solver.methods.barrier.measures import defined_variables, largest_violation, scales_at
from solver.methods.barrier.secant import Secant
from solver.model.lagrangian import has_hessian_matrix
from solver.model.rows import Rows
from solver.presolve.working_model import linear_part
from solver.scaling.equilibration import scale_matrix


class Values(NamedTuple):
    x: Vector
    f: float
    c: Vector


class Point(NamedTuple):
    x: Vector
    f: float
    c: Vector
    g: Vector
    J: Sparse


class Definitions(NamedTuple):
    """Free variables that enter f and one nonlinear equation, both linearly, as in min t with t = F(x)."""

    variables: Indices
    rows: Indices
    entries: Vector  # in those rows
    costs: Vector  # in the working f


class Functions:
    """f times `weight` and the rows times `row_weights`, whose sides are in `lower` and `upper`."""

    def __init__(self, context: Context) -> None:
        self.context, self.region = context, context.model.region
        self.n, self.m = self.region.n, self.region.m
        self.rows, self.linear = (
            Rows(self.region.A, context.model.nonlinear),
            linear_part(self.region, context.model.nonlinear),
        )
        self.curved = np.zeros(self.m, bool)
        self.curved[self.rows.curved] = True
        self.weight, self.row_weights = 1.0, filled(self.m, 1.0)
        self.lower, self.upper = self.region.lower.copy(), self.region.upper.copy()
        self.defined: Definitions | None = None
        self.has_hessian = has_hessian_matrix(context.problem)
        self._secant: Secant | None = None
        self._ones, self._sum, self._weighs_rows = filled(self.n, 1.0), Sum(), False

    def level(self, point: Point) -> Point:
        """Choose the scales of f and the rows from the gradients at this point, and return it scaled."""
        self.weight, self.row_weights = scales_at(point, self.lower, self.upper)
        self._weighs_rows = count_active(self.row_weights != 1) > 0
        self.lower[self.n :] *= self.row_weights
        self.upper[self.n :] *= self.row_weights
        values = Values(point.x, self.weight * point.f, self.row_weights * point.c)
        return self._weighted(values, point.g, point.J)

    def values(self, x: Vector) -> Values | None:
        """None unless x keeps the linear rows, and the values are finite."""
        if self.m > len(self.rows.curved) and not self.linear.locate(x)[1] <= NEARLY_FEASIBLE:
            return None
        f, c = self.weight * self.context.evaluator.value(x), self.rows.value(x)
        c = times(self.row_weights, c) if self._weighs_rows else c
        return self._resolved(Values(x, f, c)) if math.isfinite(f) and all_finite(c) else None

    def find_definitions(self, point: Point, H: Sparse) -> Point:
        """Find the `Definitions`. Each is then solved from its equation, so a search sees the true f."""
        J = point.J
        if not len(variables := defined_variables(H, J, self.lower, self.upper, self.curved)):
            return point
        places = J.indptr[variables]
        self.defined = Definitions(
            variables, J.indices[places], J.data[places], point.g[variables] / self.weight
        )
        return Point(*self._resolved(Values(*point[:3])), point.g, J)

    def _resolved(self, values: Values) -> Values:
        if self.defined is None:
            return values
        (variables, rows, entries, costs), x, c = self.defined, values.x.copy(), values.c
        change = (self.lower[self.n + rows] - c[rows]) / entries
        x[variables] += change
        c[rows] = self.lower[self.n + rows]
        return Values(x, values.f + self.weight * float(costs.dot(change)), c)

    def linearize(self, values: Values | None) -> Point | None:
        """None unless the derivatives are finite."""
        if values is None:
            return None
        g, J = self.context.evaluator.gradient(values.x), self.rows.jacobian(values.x)
        return self._weighted(values, g, J) if math.isfinite(dot(g, g) + dot(J.data, J.data)) else None

    def _weighted(self, values: Values, g: Vector, J: Sparse) -> Point:
        return Point(
            *values,
            scaled(g, self.weight),
            scale_matrix(J, self.row_weights, self._ones) if self._weighs_rows else J,
        )

    def hessian(self, point: Point, y: Vector, share_of_f: float = 1.0) -> Sparse:
        """The Lagrangian's Hessian. An entry that is not finite, as on the edge of a domain, counts as 0."""
        x, factor = point.x, share_of_f * self.weight
        if not self.has_hessian:
            return self._secant_matrix(point, y, factor)
        H = self.context.evaluator.hessian(x)
        H = H if factor == 1 or not H.entries else H.with_data(scaled(H.data, factor))
        if (nonlinear := self.rows.nonlinear) is not None:
            weights = times(self.row_weights, y) if self._weighs_rows else y
            of_rows = nonlinear.function.hessian(x, scaled(weights.take(nonlinear.rows), -1.0))
            H = self._sum.of(H, of_rows) if H.entries else of_rows
        return H if all_finite(H.data) else H.with_data(np.nan_to_num(H.data, posinf=0.0, neginf=0.0))

    def _secant_matrix(self, point: Point, y: Vector, factor: float) -> Sparse:
        """BFGS's matrix times `factor`. That is 0 in restoration, whose steps make no update."""
        g = point.g / self.weight
        self._secant = secant = self._secant or Secant(self.context, point.x, g, point.J)
        B = secant.at(point.x, g, point.J, y / self.weight) if factor else secant.bfgs.matrix
        return B.with_data(factor * B.data)

    def distance(self, point: Point) -> float:
        """The largest first-order distance to a violated row: violation / ‖gradient‖₁."""
        n, lengths = self.n, point.J.absolute_dot(self._ones)
        excess = np.maximum(self.lower[n:] - point.c, point.c - self.upper[n:])
        return float((excess / lengths).max(where=lengths > 0, initial=0.0))

    def violation(self, point: Values | Point) -> float:
        """The largest, in the working units."""
        return largest_violation(point.c, self.lower, self.upper, self.row_weights)

    def answer(self, x: Vector, y: Vector, interior: bool = False) -> Answer:
        return self.context.answer(x, scaled(times(y, self.row_weights), 1 / self.weight), interior)
