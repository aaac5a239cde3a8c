"""The step of Levenberg and Marquardt: min ‖r + Jd‖² over x + d in Ω, with ‖d / sizes‖ ≤ radius.

As in Moré (1978), the radius is met by the choice of λ in H = 2JᵀJ + λ · diag(sizes)⁻².
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.constants import EPSILON, MOST_TRIALS, STRIDE
from solver.ingredients.scaled_projection import convex_solver
from solver.ingredients.search import THETA, Search
from solver.linalg.face import NewtonSystem
from solver.linalg.gram import Gram
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import along, filled, largest, minus, norm, over, scaled, times
from solver.qp.convex import PrimalDual

SHORTEST, LONGEST = 0.7, 1.2  # of a damped step, over the radius
SLIGHT = 0.4  # the longest correction, over its step
LEAST_DAMPING = 8 * EPSILON  # of JᵀJ's diagonal: less is lost in its rounding


class Damped(NamedTuple):
    x: Vector
    length: float  # ‖d / sizes‖
    damping: float  # λ, which is 0 for the step of Gauss and Newton
    stays: bool  # on the face


class LevenbergMarquardt:
    def __init__(self, search: Search) -> None:
        self.search, self.gram, self._H = search, Gram(search.region.n), Sparse.zero(0, 0)
        self._factored: Damped | None = None  # the step whose system the factor holds
        self._last = 0.0  # λ times the length

    def linearize(self, J: Sparse, sizes: Vector) -> None:
        self.gram.load(J, 2.0)
        self.sizes, self._metric = sizes, over(filled(len(sizes), 1.0), times(sizes, sizes))
        self._floor = floor = scaled(self.gram.diagonal(), LEAST_DAMPING)
        if np.count_nonzero(floor) < len(floor):  # a column of J is 0
            of_idle = LEAST_DAMPING * largest(over(floor, self._metric), 1.0) * self._metric
            self._floor = np.where(floor > 0, floor, of_idle)

    def within(self, radius: float) -> Damped | None:
        """The step, by a safeguarded secant method on 1 / ‖d(λ)‖."""
        low, high = None, None
        most = norm(times(self.search.point.g, self.sizes)) / radius  # ‖d‖ ≤ radius there
        damping = min(self._last / radius, most)
        for _ in range(MOST_TRIALS):
            step = self._step(damping)
            if step is not None and step.length <= LONGEST * radius:
                is_pinned = low is not None and damping < LONGEST * low.damping
                if damping == 0 or step.length >= SHORTEST * radius or is_pinned:
                    self._last = damping * step.length
                    return step
                high = step
            elif damping >= most:
                return high
            else:
                low = step or Damped(self.search.point.x, math.inf, damping, False)
            damping = _next_damping(low, high, radius, most)
        return high

    def corrected(self, step: Damped, J: Sparse, bend: Vector) -> Vector | None:
        """The end of the last step, moved to undo the `bend` r(x + d) − r − Jd, if that is a slight move.

        It is Transtrum and Sethna's geodesic acceleration, with which steps follow a curved valley.
        """
        search, face = self.search, self.search.point.face
        if not (step.stays and step is self._factored):
            return None
        a = search.project_on_face(self._system.solve(scaled(J.tdot(bend), -2.0)))
        if (
            norm(over(a, self.sizes)) <= SLIGHT * step.length
            and search.region.longest_step(step.x, a, face) >= 1
        ):
            return search.region.move(step.x, a, 1.0)
        return None

    def _step(self, damping: float) -> Damped | None:
        search, (x, _, g, face) = self.search, self.search.point
        search.context.clock.tick()
        H = self.gram.plus(along(self._floor, self._metric, damping))
        if H.indices is not self._H.indices:
            self._kkt = search.projector.system(H)
            self._system = NewtonSystem(search.region.A, self._kkt)
            self._projector = convex_solver(search.context, self._kkt)
        self._H, self._factored, target, stays = H, None, None, False
        keeps_face = search.local_error > THETA * search.global_error
        if keeps_face and self._system.factorize(face, H, 0.0, convex=False, weighted=True):
            d = self._system.solve(scaled(search.projected_gradient, -1.0))
            d = search.project_on_face(d) if search.region.m else d
            if stays := search.region.longest_step(x, d, face) >= 1:
                target = search.region.move(x, d, 1.0)
        if target is None:
            self._kkt.set_hessian(H)
            cost, guess = g - self._kkt.adopt_metric(x), PrimalDual(x, search.duals, face)
            found = self._projector.solve(search.region, cost, guess)
            target = None if found is None else found.x
        if target is None or not math.isfinite(length := norm(over(minus(target, x), self.sizes))):
            return None
        self._factored = Damped(target, length, damping, stays)
        return self._factored


def _next_damping(low: Damped | None, high: Damped | None, radius: float, most: float) -> float:
    """Between a λ whose step is too long and one whose step is too short. At `most` none is too long."""
    if low is None:
        return 0.0
    if high is None:
        return (
            min(low.damping * low.length / radius, most) if 0 < low.damping * low.length < math.inf else most
        )
    if high.length == 0:
        return high.damping / STRIDE**2
    share = (1 / radius - 1 / low.length) / (1 / high.length - 1 / low.length)
    secant = low.damping + share * (high.damping - low.damping)
    # The function is concave, so the secant's λ is too large, and far so if the ends are far apart.
    return min(secant, max(math.sqrt(low.damping * high.damping), high.damping / STRIDE**3))
