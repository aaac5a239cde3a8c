"""Derivatives at a point where the chain rule meets an infinite slope, as in 1 / (1 + 1/k) or √k at k = 0.

The rule gives 0 · ∞ or ∞ there, so the point is approached from inside the bounds instead. A derivative that
converges, to the same value from two directions, is that limit. One that keeps growing is infinite. If
descent then points into the bound, the value at the nearest sample is used, so that the bound has a finite
dual; if it points away, it stays infinite, so that methods reject the point. Any other is NaN.

A fixed variable cannot move, so it must not cause such a NaN, as it would in √(xy) at x = y = 0. The point is
then approached again, along a curve on which the fixed variables are far nearer than the others. That gives
the others their limits. A fixed one gets its derivative at the nearest sample, which is a limiting
subgradient, and serves only as its dual.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.constants import CONTRACTION, HALF_DIGITS
from solver.model.forcing import LinearRows, forced

Mask = NDArray[np.bool_]

DISTANCES = 2.0 ** np.array([-26, -36, -46])  # relative to x
# From 0 the approach can be far closer, unless the expression rounds it away, as 1 − exp(−k) does.
DISTANCES_FROM_ZERO = (2.0 ** np.array([-60, -80, -100]), DISTANCES)


class Linearized(Protocol):
    def singular_variables(self) -> Mask | None: ...


class Box:
    """The bounds of the variables. With the `linear` rows, it knows those that the rows hold on a bound."""

    def __init__(self, lo: Vector, hi: Vector, linear: LinearRows | None = None) -> None:
        self.lo, self.hi, self._linear = lo, hi, linear

    @cached_property
    def fixed(self) -> Mask:
        return self.lo == self.hi if self._linear is None else forced(self.lo, self.hi, self._linear)


def limit_from_inside(
    derivatives: Callable[[Vector], Vector], tape: Linearized, x: Vector, box: Box, by: Any, senses: Any
) -> Vector:
    """The limits at x of some `derivatives`, which a sweep over the tape gives, by the variables `by`.

    A function's sense is 1 if it is to be small, −1 if large, and 0 if either may be wanted.
    """
    limits = _limits(derivatives, tape, x, box, by, senses, np.zeros(len(x), bool))
    fixed, unknown = box.fixed, np.isnan(limits)
    if unknown.any() and fixed[by].any():
        limits[unknown] = _limits(derivatives, tape, x, box, by, senses, fixed)[unknown]
    return limits


def _limits(
    derivatives: Callable[[Vector], Vector],
    tape: Linearized,
    x: Vector,
    box: Box,
    by: Any,
    senses: Any,
    fixed: Mask,
) -> Vector:
    lo, hi = box.lo, box.hi
    inward = np.zeros(len(x))
    inward[by] = np.where((x >= hi) & (x > lo), -1, 1)[by]
    first, second = np.random.default_rng(0).uniform(1, 2, (2, len(x))) * inward
    second[(lo < x) & (x < hi)] *= -1
    for from_zero in DISTANCES_FROM_ZERO:
        distances = np.where(x == 0, from_zero[:, None] ** np.where(fixed, 2, 1), np.outer(DISTANCES, abs(x)))
        aside = derivatives(x + distances[-1] * second)
        far, near, nearest = map(derivatives, x + distances * first)
        if tape.singular_variables() is None:
            break
    else:
        return np.full(len(by), np.nan)
    with np.errstate(all="ignore"):
        before, last, noise = near - far, nearest - near, HALF_DIGITS * abs(nearest)
        settles = np.maximum(abs(last), abs(aside - nearest)) <= CONTRACTION * abs(before) + noise
        grows = (
            (abs(before) > HALF_DIGITS * abs(near)) & (last / before > CONTRACTION) & (aside * nearest > 0)
        )
        pulls = (senses * nearest * inward[by] < 0) & ~box.fixed[by]
        return np.select(
            [settles, grows & pulls, grows | fixed[by]], [nearest, nearest * np.inf, nearest], np.nan
        )
