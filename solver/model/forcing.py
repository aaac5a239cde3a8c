"""The variables that forcing rows hold on a bound, as x + y ≤ 0 holds x ≥ 0 and y ≥ 0."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Indices, Vector
from solver.constants import LAST_DIGITS
from solver.linalg.assembly import column_of_each
from solver.linalg.sparse import Sparse

MOST_PASSES = 20  # each follows a chain of such rows by one more link


class LinearRows(NamedTuple):
    A: Sparse
    lower: Vector
    upper: Vector
    curved: Indices | None  # the rows that have a nonlinear part too, and so are left out


def forced(lo: Vector, hi: Vector, rows: LinearRows) -> NDArray[np.bool_]:
    """A mask of the variables that cannot move, by their bounds or by such rows."""
    A, lo, hi = rows.A, lo.copy(), hi.copy()
    counts = (A.data != 0) if rows.curved is None else (A.data != 0) & ~np.isin(A.indices, rows.curved)
    i, j, entries = A.indices[counts], column_of_each(A)[counts], A.data[counts]
    for _ in range(MOST_PASSES):
        before = np.count_nonzero(lo == hi)
        for a, side in ((entries, rows.upper), (-entries, -rows.lower)):
            ends = np.where(a > 0, lo[j], hi[j])
            least, terms = (np.bincount(i, each, A.rows) for each in (a * ends, np.abs(a * ends)))
            with np.errstate(invalid="ignore"):
                holds = (np.isfinite(terms) & (least >= side - LAST_DIGITS * terms))[i]
            lo[j[holds]] = hi[j[holds]] = ends[holds]
        if np.count_nonzero(lo == hi) == before:
            break
    return lo == hi
