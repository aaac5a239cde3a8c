"""Which change of units brings the model's own sizes near to 1.

Units that are about right are kept: they may hold what the user knows, and a change restarts a method.
"""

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
    wary: bool = False  # whether a single large anchor forbids smaller units for all


LENIENT = Slack(spread=6, level=10, rows=10, f=14)
STRICT = Slack(spread=2, level=3, rows=5, f=6)  # for a solve in trouble
DISSENT = 0.25  # the share of the variables that may speak against a common change
LEEWAY = 4  # how far a unit may be from what the variable's value or bounds show
WIDEST = 900
MATTERS = 1e-3  # the least share of f that a variable of its own size is taken to change


class Change(NamedTuple):
    """Powers of two, by which the variables, the rows and f are multiplied."""

    x: Vector
    rows: Vector | None  # the linear ones are equilibrated anyway
    f: float


def change_of_units(
    sizes: Sizes,
    slack: Slack,
    size_f: Callable[[Vector], float],
    size_rows: Callable[[Vector], Vector] | None = None,
) -> Change | None:
    """None if all sizes are within the slack. Those of f and of the rows follow from the variables'."""
    if not len(sizes.x):
        return None
    x = exponents_of_x(sizes, slack)
    f, rows = _beyond(np.array([size_f(np.exp2(x))]), slack.f)[0], None
    if size_rows is not None:
        rows = _beyond(size_rows(np.exp2(x)), slack.rows)
    if not (f or x.any() or (rows is not None and rows.any())):
        return None
    return Change(np.exp2(-x), None if rows is None else np.exp2(-rows), float(2.0**-f))


def exponents_of_x(sizes: Sizes, slack: Slack) -> Vector:
    """A value or a derivative may be small by chance, so a unit changes only where all the signs agree."""
    x, least, most, shown = np.log2(sizes.x), np.log2(sizes.least), np.log2(sizes.most), np.log2(sizes.shown)
    level = _median(x)
    if len(sizes.anchors):  # what spreads through a long chain of rows may drift
        anchors = np.log2(sizes.anchors)
        level = sorted((0.0, level, anchors.max() if slack.wary and level < 0 else _median(anchors)))[1]
    if abs(level) <= slack.level or (least <= 0 if level > 0 else most >= 0).mean() > DISSENT:
        level = 0.0
    balanced = np.log2(sizes.balanced)
    misfit = np.maximum(np.fmin(least - level, balanced), np.fmin(level - most, -balanced))
    own = np.minimum(np.maximum(x, shown - LEEWAY), shown + LEEWAY)
    reach = np.abs(balanced) + 1  # NaN where there is none, which then sets no limit
    own = np.where(np.abs(own - level) > reach, level + np.copysign(reach, own - level), own)
    return np.rint(np.where((misfit > slack.spread) & ~np.isnan(own), own, level))


def _median(v: Vector) -> float:
    ordered = np.sort(v)
    return float(ordered[(len(v) - 1) // 2] + ordered[len(v) // 2]) / 2


def _beyond(sizes: Vector, slack: float) -> Vector:
    exponents = np.rint(np.log2(np.where(sizes > 0, sizes, 1.0)))
    return np.where((slack < np.abs(exponents)) & (np.abs(exponents) < WIDEST), exponents, 0.0)


def size_of_f(slope: Vector, bend: Vector, sizes: Vector, value: float = 0.0) -> float:
    """The size of one variable's terms in f, as a mean that neither a few huge terms nor zeros sway."""
    roots = np.sqrt(np.maximum(np.abs(slope), np.abs(bend) * sizes) * sizes)
    roots = roots[(roots > 0) & (roots < np.inf)]
    return max(float(roots.mean()) ** 2 if len(roots) else 0.0, MATTERS * abs(value) / len(sizes))
