"""Zeroing the entries of a certificate that are only rounding error."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Vector

# Entries below these shares of the largest may be rounding, so a certificate is also tried without them.
CUTOFFS = (1e-9, 1e-12, 1e-14, 0.0)


def cleanings(v: Vector) -> Iterator[Vector]:
    largest = np.abs(v).max(initial=0.0)
    if 0 < largest < np.inf:
        for share in CUTOFFS:
            yield np.where(np.abs(v) > share * largest, v / largest, 0.0)
