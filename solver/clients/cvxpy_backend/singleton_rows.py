"""CVXPY poses `x >= 0` as rows. Here a row with one entry becomes a bound, and gets its multiplier back.

Presolve would do the same, but warm starts, small QPs and the methods for a box go without it. CVXPY's own
way, `BOUNDED_VARIABLES`, covers only the variables' attributes, and in 1.9 raises a TypeError on the largest
entry of a sparse product.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from solver.arrays import INFINITE, Vector
from solver.model.objective import NonlinearRows
from solver.model.problem import Problem
from solver.result import Start


class SingletonRows:
    """`problem` is the posed one with those rows as bounds. Its nonlinear rows must be empty in A."""

    def __init__(self, posed: Problem, options: dict[str, Any]) -> None:
        self.A = A = sp.csr_array(posed.A)
        A.eliminate_zeros()
        asks_about_rows = options.get("ranging") or options.get("repair")
        rows = np.flatnonzero((np.diff(A.indptr) == 1) & (not asks_about_rows))
        columns, entries = A.indices[A.indptr[rows]], A.data[A.indptr[rows]]
        sides = np.array([posed.bl[rows], posed.bu[rows]])
        with np.errstate(over="ignore"):
            lower, upper = ends = np.where(entries > 0, sides, sides[::-1]) / entries + 0.0
        lo, hi = posed.lo.copy(), posed.hi.copy()
        np.maximum.at(lo, columns, lower)
        np.minimum.at(hi, columns, upper)

        # Rows stay rows where the bounds would cross, which has no certificate, or would pass for infinite.
        stays = lo > hi
        stays[columns[(np.abs(ends) < INFINITE).sum(axis=0) < np.isfinite(sides).sum(axis=0)]] = True
        lo, hi = np.where(stays, posed.lo, lo), np.where(stays, posed.hi, hi)
        moves = ~stays[columns]
        self.rows, self.columns, self.entries = rows[moves], columns[moves], entries[moves]
        self.is_lower, self.is_upper = ((ends == [lo[columns], hi[columns]]) & np.isfinite(ends))[:, moves]
        self.kept = kept = np.delete(np.arange(posed.m), self.rows)
        if (nonlinear := posed.nonlinear) is not None:
            nonlinear = NonlinearRows(np.searchsorted(kept, nonlinear.rows), nonlinear.function)
        self.problem = Problem(
            posed.objective, A[kept], posed.bl[kept], posed.bu[kept], lo, hi, x0=posed.x0, nonlinear=nonlinear
        )

    def multipliers(self, y: Vector, z: Vector) -> Vector:
        """Of the posed rows. That of a bound goes to the first row that sets it."""
        posed = np.zeros(self.A.shape[0])
        posed[self.kept], z = y, z[self.columns]
        binding = np.flatnonzero(np.where(z > 0, self.is_lower, self.is_upper))
        first = binding[np.unique(self.columns[binding], return_index=True)[1]]
        posed[self.rows[first]] = z[first] / self.entries[first]
        return posed

    def certificate(self, y: Vector) -> Vector:
        """Farkas multipliers of the posed rows. Those of the bounds follow from Aᵀy + z = 0."""
        return self.multipliers(y, -self.problem.matrix.tdot(y))

    def start(self, x: Vector, multipliers: Vector) -> Start:
        z = np.bincount(self.columns, self.entries * multipliers[self.rows], minlength=len(x))
        return Start(x, multipliers[self.kept], z.astype(float))
