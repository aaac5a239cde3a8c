"""Ranges whose far side is exact.

A row's far side is its right side plus its range, and for some pairs of sides no double gives that sum.
Such a range is written with more digits than a double holds, and is added before it is rounded.
"""

import math
from decimal import Context, Decimal

LONG_DIGITS = 30
SUMS = Context(prec=2 * LONG_DIGITS)


def range_text(near: float, far: float) -> str:
    """The width that leads from the side `near` to the side `far`, which is no smaller in size."""
    width = abs(far - near)
    for text in (f"{width:.12g}", repr(width)):
        if near + math.copysign(float(text), far - near) == far:
            return text
    return f"{SUMS.subtract(Decimal(far), Decimal(near)).copy_abs():.{LONG_DIGITS - 1}e}"


def far_side(near: float, width: str, *, downward: bool) -> float:
    """The side that a long `width` leads to."""
    exact = Decimal(width.lower().replace("d", "e")).copy_abs()
    return float(SUMS.subtract(Decimal(near), exact) if downward else SUMS.add(Decimal(near), exact))
