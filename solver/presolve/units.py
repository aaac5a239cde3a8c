"""Which change of units brings the model's own sizes near to 1.

Units that are about right are kept: they may hold what the user knows, and a change restarts a method.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.model.sizes import Sizes


class Slack(NamedTuple):
    """How far from 1 a size may be and keep its unit, in powers of two."""

    spread: float  # of all that is said of a variable, from their mean
    level: float  # of their mean
    rows: float
    f: float


LENIENT = Slack(spread=6, level=10, rows=10, f=14)
STRICT = Slack(spread=2, level=3, rows=5, f=6)  # for a solve in trouble


class Change(NamedTuple):
    """Powers of two, by which the variables, the rows and f are multiplied."""

    x: Vector
    rows: Vector | None  # the linear ones are equilibrated anyway
    f: float


def change_of_units(
    sizes: Sizes, slack: Slack, size_rows: Callable[[Vector], Vector] | None = None
) -> Change | None:
    """None if all sizes are within the slack. `size_rows` gives the rows' sizes from the variables'."""
    if not len(sizes.x):
        return None
    x, least, most = np.log2(sizes.x), np.log2(sizes.least), np.log2(sizes.most)
    level = float(x.sum()) / len(x)
    if abs(level) <= slack.level or (least.sum() <= 0 <= most.sum()):
        level = 0.0
    # Values may be small by chance, so a variable whose entries are like its neighbours' keeps its unit.
    balanced = np.log2(sizes.balanced)
    misfit = np.maximum(np.fmin(least - level, balanced), np.fmin(level - most, -balanced))
    x = np.rint(np.where(misfit > slack.spread, x, level))
    f = math.log2(sizes.f)
    f, rows = round(f) if abs(f) > slack.f else 0, None
    if size_rows is not None:
        rows = np.rint(np.log2(size_rows(np.exp2(x))))
        rows = np.where((slack.rows < np.abs(rows)) & (np.abs(rows) < np.inf), rows, 0.0)
    if not (f or x.any() or (rows is not None and rows.any())):
        return None
    return Change(np.exp2(-x), None if rows is None else np.exp2(-rows), 2.0**-f)
