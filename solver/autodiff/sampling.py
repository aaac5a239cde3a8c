"""The number of a Hessian's entries, from a few of its columns."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Vector

SAMPLED_COLUMNS = 4
MANY_ENTRIES = 5e4  # a smaller bound is not worth refining
FULL_BAND = 2  # times the entries of a column: the half-width up to which a band has little fill


def sampled_entries(column: Callable[[int], Vector], n: int, bound: float) -> tuple[float, bool]:
    """n times the longest sampled column, and whether the matrix seems banded.

    The `bound` that the terms give counts an entry once for each term that has it.
    """
    if bound <= MANY_ENTRIES:
        return bound, False
    longest, width = 1, 0
    for j in np.random.default_rng(0).integers(n, size=SAMPLED_COLUMNS).tolist():
        rows = np.flatnonzero(column(j))
        longest, width = max(longest, len(rows)), max(width, int(np.abs(rows - j).max(initial=0)))
    return min(bound, float(n * longest)), width <= FULL_BAND * longest and longest**2 <= n
