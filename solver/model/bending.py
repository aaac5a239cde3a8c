"""The size of the terms that a gradient is made of, |H|s for sizes s, without the Hessian as a matrix."""

from collections.abc import Callable

import numpy as np

from solver.arrays import Vector
from solver.linalg.lanczos import generic_vector

# The steps are relative. The first leaves the rows as rounding does, and still changes an exact gradient by
# many digits. Where there are no rows to keep, the second suits one from differences or single precision too.
WITHIN_ROWS, FREE = 2.0**-42, 2.0**-18

Box = tuple[Vector, Vector]


def bending(
    gradient: Callable[[Vector], Vector], x: Vector, sizes: Vector, box: Box, has_rows: bool
) -> Vector:
    """At most about |H| · sizes: the larger of |Hv| for two patterns of signs in v.

    Each difference is taken beside x, so that a kink at x is not mistaken for a sharp bend.
    """
    (lo, hi), nudge = box, WITHIN_ROWS if has_rows else FREE
    signs, largest = np.copysign(1.0, generic_vector(len(x))), np.zeros(len(x))
    for _ in range(min(len(x), 2)):
        step = nudge * signs * sizes
        step = np.where((lo <= x + 2 * step) & (x + 2 * step <= hi), step, -step)
        near, far = (np.minimum(np.maximum(x + k * step, lo), hi) for k in (1, 2))
        change = np.abs(gradient(far) - gradient(near))
        largest = np.maximum(largest, np.where(change < np.inf, change, 0.0))
        signs[::2] *= -1
    return largest / nudge


def bending_by_products(product: Callable[[Vector], Vector], sizes: Vector) -> Vector:
    """The same, where there are products with H."""
    v = np.copysign(sizes, generic_vector(len(sizes)))
    other = v.copy()
    other[::2] *= -1
    return np.maximum(np.abs(product(v)), np.abs(product(other)))
