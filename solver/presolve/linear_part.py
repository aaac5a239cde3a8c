"""Presolve of the bounds and the linear rows of a model that has nonlinear rows. All variables stay."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Vector
from solver.linalg.assembly import rows_of, stacked
from solver.model.objective import NonlinearRows
from solver.model.polyhedron import Polyhedron
from solver.presolve.postsolve import PostsolveStack


class LinearRowsPostsolve:
    """Wraps the linear rows' postsolve stack. The nonlinear rows come after the linear rows that remain."""

    postsolve: PostsolveStack

    def __init__(self, region: Polyhedron, nonlinear: NonlinearRows) -> None:
        self.region, self.nonlinear, self.curved = region, nonlinear, nonlinear.rows
        self.linear = np.delete(np.arange(region.m), self.curved)

    def linear_part(self) -> Polyhedron:
        kept = np.concatenate((np.arange(self.region.n), self.region.n + self.linear))
        return Polyhedron(
            rows_of(self.region.A, self.linear), self.region.lower[kept], self.region.upper[kept]
        )

    def joined(self, postsolve: PostsolveStack, reduced: Polyhedron) -> tuple[Polyhedron, NonlinearRows]:
        self.postsolve, places = postsolve, self.region.n + self.curved
        A = stacked(reduced.A, rows_of(self.region.A, self.curved))
        lower = np.concatenate((reduced.lower, self.region.lower[places]))
        upper = np.concatenate((reduced.upper, self.region.upper[places]))
        rows = reduced.m + np.arange(len(self.curved))
        return Polyhedron(A, lower, upper), NonlinearRows(rows, self.nonlinear.function)

    def reduce_point(self, x: Vector) -> Vector:
        return x

    def reduce_duals(self, y: Vector) -> Vector:
        return np.concatenate((self.postsolve.reduce_duals(y[self.linear]), y[self.curved]))

    def restore(
        self, x: Vector, y: Vector, gradient: Callable[[Vector], Vector] | None, interior: bool = False
    ) -> tuple[Vector, Vector]:
        """Postsolve the linear rows, with the nonlinear rows' Jᵀy subtracted from the gradient."""
        of_linear, of_curved = np.split(y, [len(y) - len(self.curved)])
        duals = self.spread(np.zeros(len(self.linear)))
        if gradient is not None:
            duals[self.curved] = of_curved
            g = gradient(x) - self.region.A.tdot(duals) - self.nonlinear.function.jacobian(x).tdot(of_curved)
            duals[self.linear] = self.postsolve.restore(x, of_linear, lambda _: g, interior)[1]
        return x, duals

    def restore_certificate(self, y: Vector) -> Vector:
        return self.spread(self.postsolve.restore_certificate(y[: len(y) - len(self.curved)]))

    def spread(self, of_linear: Vector) -> Vector:
        y = np.zeros(self.region.m)
        y[self.linear] = of_linear
        return y
