"""The search along a direction on a face, for φ(s) = f(x + sd) with 0 < s ≤ the distance to the boundary."""

import math
from typing import NamedTuple

from solver.arrays import INFINITE, Vector
from solver.constants import MOST_TRIALS, SUM_ROUNDING
from solver.ingredients.search import Point, Search
from solver.linalg.vectors import absolute_dot, dot, proportional_step
from solver.stops import Unbounded

EXPANSION, PROPORTION = 5.0, 30.0  # a step's growth per trial; the limit on |s dⱼ| / (1 + |xⱼ|)
SAFEGUARD = 0.1  # an interpolated step keeps this share of the bracket from its ends
NOISE = 1e-6  # the share of |f| by which the approximate Wolfe conditions let f rise (Hager and Zhang, 2005)
LEVEL = math.sqrt(
    SUM_ROUNDING
)  # a direction of zero curvature can be this far off the null space, so a smaller relative slope is noise


class Conditions(NamedTuple):
    """φ(s) ≤ φ(0) + δ ψ s and σ ψ ≤ φ′(s) ≤ −overshoot · ψ, where ψ = φ′(0) + ½ min(φ″(0), 0) s."""

    delta: float
    sigma: float
    overshoot: float


NEWTON = Conditions(delta=1e-4, sigma=0.9, overshoot=0.9)  # (2.14) of the NPASA paper
WOLFE = Conditions(delta=0.1, sigma=0.9, overshoot=math.inf)  # CG_DESCENT's


class Trial(NamedTuple):
    s: float
    f: float  # infinite where f is not defined
    slope: float = math.nan  # not evaluated where f alone rejects the step
    point: Point | None = None


class Line:
    def __init__(
        self, search: Search, direction: Vector, curvature: float = 0.0, slope: float | None = None
    ) -> None:
        """`slope` is gᵀd, which must be given for a direction that leaves the face."""
        self.search, self.origin, self.direction = search, search.point, direction
        self.slope = dot(search.projected_gradient, direction) if slope is None else slope
        # The part of gᵀd from g's component normal to the face is rounding error, and is subtracted.
        self._normal_slope = dot(self.origin.g, direction) - self.slope
        self.curvature = min(curvature, 0.0)
        self.longest = search.region.longest_step(self.origin.x, direction, self.origin.face)

    def at(self, s: float) -> Vector:
        return self.search.region.move(self.origin.x, self.direction, s)

    def value(self, s: float) -> float:
        placed = self.search.place(self.at(s))
        return math.inf if placed is None else self.search.context.evaluator.value(placed[0])

    def exact_step(self) -> float:
        """The minimizer of a quadratic f along the line, boundary aside."""
        assert self.search.quadratic is not None
        d, H = self.direction, self.search.quadratic.H
        curvature = dot(d, H.tdot(d))
        if self.longest == math.inf and curvature <= (
            none := SUM_ROUNDING * absolute_dot(d, H.absolute_dot(d))
        ):
            if curvature >= -none and -self.slope <= LEVEL * abs(d).dot(abs(self.origin.g)):
                return 0.0
            raise Unbounded(self.origin.x, d * (1 + abs(self.origin.x).max()) / abs(d).max())
        return -self.slope / curvature if curvature > 0 else math.inf

    def minimize(self, first: float, conditions: Conditions) -> Trial | None:
        """A step that meets the conditions or the boundary, trying `first` first. None if f will not fall."""
        if not (self.slope < 0 or (self.slope == 0 and self.curvature < 0)) or self.longest == 0:
            return None
        if self.search.quadratic is not None:
            s = min(self.exact_step(), self.longest)
            point = self.search.evaluate(self.at(s)) if s > 0 else None
            return None if point is None else Trial(s, point.f, 0.0, point)
        low, high, s = Trial(0.0, self.origin.f, self.slope), None, min(first, self.longest)
        for _ in range(MOST_TRIALS):
            psi = self.slope + self.curvature * s / 2
            trial = self._try(s, psi, low, conditions.delta)
            if trial.point is None or trial.slope > -conditions.overshoot * psi:
                high = trial
            elif trial.slope >= conditions.sigma * psi or self._is_last(trial, expands=high is None):
                return trial
            else:
                low = trial
            s = min(EXPANSION * s, self.longest) if high is None else _interpolate(low, high)
            if high is not None and high.s - low.s <= (0.01 if high.f == math.inf else 1e-10) * high.s:
                break
        ends = [end for end in (low, high) if end is not None and end.point is not None]
        return min((end for end in ends if end.f < self.origin.f), key=lambda end: end.f, default=None)

    def _is_last(self, trial: Trial, expands: bool) -> bool:
        """Whether to stop expanding. A step that is huge relative to some xⱼ could end on a far plateau."""
        if trial.s == self.longest or trial.f <= -INFINITE:
            return True
        return expands and EXPANSION * trial.s > self.in_proportion()

    def in_proportion(self) -> float:
        return PROPORTION / proportional_step(self.direction, self.origin.x)

    def _try(self, s: float, psi: float, low: Trial, delta: float) -> Trial:
        """The trial at s. It has a point only if it meets the Armijo or the approximate Wolfe condition."""
        search, start = self.search, self.origin.f
        search.context.clock.tick()
        placed = search.place(self.at(s))
        f = math.inf if placed is None else search.context.evaluator.value(placed[0])
        if placed is None or not math.isfinite(f):
            return Trial(s, math.inf)
        decreases = f <= min(start + delta * psi * s, low.f)
        noise = NOISE * max(abs(start), NOISE)  # an f near 0 may be the difference of larger terms
        if not (decreases or (f <= start + noise and -psi * s <= noise)):
            return Trial(s, f)
        point = search.complete(placed[0], f, placed[1])
        if point is None:
            return Trial(s, math.inf)
        slope = dot(point.g, self.direction) - self._normal_slope
        return Trial(s, f, slope, point if decreases or slope <= (2 * delta - 1) * psi else None)


def _interpolate(low: Trial, high: Trial) -> float:
    """The minimizer of the quadratic that fits the two slopes, or else one slope and the two values."""
    width = high.s - low.s
    if high.f == math.inf:
        return low.s + width * (0.5 if low.s > 0 else 0.25)
    if high.slope > 0:
        share = low.slope / (low.slope - high.slope)
    else:
        bend = high.f - low.f - low.slope * width
        share = -low.slope * width / (2 * bend) if bend > 0 else 0.5
    return low.s + width * min(max(share, SAFEGUARD), 1 - SAFEGUARD)
