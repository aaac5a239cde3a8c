"""Which change of units brings the model's scales near to 1.

Scales that are about right are kept: the user may have chosen them, and a change restarts the method.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.constants import HALF_DIGITS


class Slack(NamedTuple):
    """How far from 1 a size may be and keep its unit, in powers of two."""

    spread: float  # for one variable's estimates, relative to the common scale
    level: float  # for the common scale of all variables
    rows: float
    f: float
    wary: bool = False  # if set, the common scale shrinks only as far as the largest anchor allows


LENIENT = Slack(spread=6, level=10, rows=10, f=14)
STRICT = Slack(spread=2, level=3, rows=5, f=6)  # for a solve in trouble
FAR_APART = 1 / HALF_DIGITS  # the ratio of two units at which the smaller is below a solve's tolerance
WIDEST = 600  # the largest binary exponent of f's scale


class Change(NamedTuple):
    """Powers of two, by which the variables, the rows and f are multiplied."""

    x: Vector
    rows: Vector | None  # the linear ones are equilibrated anyway
    f: float


def change_of_units(n: int, x: Vector | None, f: float, rows: Vector | None, slack: Slack) -> Change | None:
    """The change to the scales x, and to the sizes of f and the rows if beyond the slack. Or None."""
    of_f = round(math.log2(f)) if 0 < f < math.inf and abs(math.log2(f)) > slack.f else 0
    if rows is not None:
        exponents = np.rint(np.log2(np.where((rows > 0) & (rows < np.inf), rows, 1.0)))
        beyond = np.abs(exponents) > slack.rows
        rows = np.exp2(-exponents * beyond) if beyond.any() else None
    if x is None and rows is None and not of_f:
        return None
    return Change(np.ones(n) if x is None else 1 / x, rows, 2.0 ** -min(max(of_f, -WIDEST), WIDEST))
