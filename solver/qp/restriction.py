"""A QP restricted to a working set: the other variables are fixed, and the other rows are left out."""

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.linalg.assembly import submatrix
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron
from solver.qp.convex import PrimalDual


class Restriction:
    def __init__(
        self, region: Polyhedron, H: Sparse, cost: Vector, kept: NDArray[np.bool_], x: Vector
    ) -> None:
        """`kept` flags the variables and then the rows. The variables that are not kept stay as in x."""
        n = region.n
        self.kept, self._n, self._fixed = kept, n, np.concatenate((x * ~kept[:n], np.zeros(region.m)))
        self.region, self.H, self.cost, self.constant = region, H, cost, 0.0
        if not kept.all():
            fixed = self._fixed[:n]
            moved = np.concatenate((np.zeros(n), region.A.dot(fixed)))
            sides = (region.lower - moved)[kept], (region.upper - moved)[kept]
            self.region = Polyhedron(submatrix(region.A, kept[n:], kept[:n]), *sides, region.unit[kept])
            self.H, self.cost = submatrix(H, kept[:n], kept[:n]), H.tdot(fixed, cost)[kept[:n]]
            self.constant = H.quadratic_form(fixed, cost)

    def restricted(self, point: PrimalDual) -> PrimalDual:
        return PrimalDual(point.x[self.kept[: self._n]], point.y[self.kept[self._n :]], None)

    def extended(self, point: PrimalDual) -> PrimalDual:
        whole = self._fixed.copy()
        whole[self.kept] = np.concatenate(point[:2])
        return PrimalDual(whole[: self._n], whole[self._n :], None)
