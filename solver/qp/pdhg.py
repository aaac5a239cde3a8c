"""Restarted Halpern PDHG for min ½xᵀHx + cᵀx over Ω, which needs no factorization.

The restarts and the primal weight are PDLP's (Applegate et al., 2021), on the fixed-point error of Lu and
Yang (2024). H enters through a diagonal matrix that majorizes it, which keeps T firmly nonexpansive.

Once the face is in sight, the iterations run on a working set, as in sifting. The whole model is priced at
each restart, and a constraint that was left out wrongly comes back for good.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.clock import Clock
from solver.constants import HUGE, TINY
from solver.linalg.lanczos import generic_vector
from solver.linalg.sparse import Sparse
from solver.model.objective import QuadraticForm
from solver.model.polyhedron import Polyhedron
from solver.qp.convex import PrimalDual
from solver.qp.pdhg_step import HalpernPDHG
from solver.qp.progress import Progress
from solver.qp.restriction import Restriction
from solver.qp.work import step_work
from solver.scaling.equilibration import pock_chambolle

# A restart is due once the fixed-point error has fallen by SUFFICIENT; or has fallen by NECESSARY and rises;
# or once the share ARTIFICIAL of all iterations has passed since the last restart.
SUFFICIENT, NECESSARY, ARTIFICIAL = 0.2, 0.8, 0.36
SMOOTHING = 0.75  # the weight of the latest ‖Δy‖/‖Δx‖ in the primal weight, in logarithms
FEWEST, MOST = 20, 200  # iterations between two checks of the errors; a check costs a few iterations
POWER_STEPS, MARGIN = 30, 1.02  # of the power method, and a factor that covers its shortfall
IN_SIGHT = 1e-2  # the error from which constraints are left out
# A slack or a reduced cost is taken to keep its sign if it is this many times its change since last priced.
CLEARANCE = 2.0
SHRINKING = 0.7  # the share of the work to which a working set must fall to be worth making
PRICING = 30  # iterations on the whole model, whose work may pass between two pricings


class PDHG:
    """`point` is the latest that has been priced, and `error` is its larger relative residual."""

    def __init__(self, region: Polyhedron, f: QuadraticForm, start: PrimalDual, clock: Clock) -> None:
        self.region, self.f, self.clock, self.n = region, f, clock, region.n
        self.iterations, self.work = 0, 0.0
        self._scale = scale = pock_chambolle(region.A)
        sides = np.nan_to_num(np.abs([region.lower[self.n :], region.upper[self.n :]]), posinf=0.0).max(
            axis=0
        )
        self._sides, self._costs = _norm(sides * scale[self.n :]), _norm(f.c * scale[: self.n])
        self._weight = self._costs / self._sides if self._costs and self._sides else 1.0
        self._lengths = (
            np.diff(region.A.indptr) + 1.0,
            np.bincount(region.A.indices, minlength=region.m) + 1.0,
        )
        self._is_needed, self._margins = np.zeros(region.size, bool), np.zeros(region.size)
        self.point = PrimalDual(region.clip(start.x), start.y, None)
        self._restrict(np.ones(region.size, bool))
        self._price()

    def advance(self) -> None:
        """Iterate up to the next pricing."""
        began, end = self.iterations, self.work + PRICING * step_work(self.region.A, self.f.H)
        while not (is_due := self._iterate()) and self.work < end:
            pass
        x, y = np.split(self._halpern.image, [self.part.region.n])
        self.point = self.part.extended(PrimalDual(x, y, None))
        self._price()
        self.clock.count_pdhg(self, self.iterations - began)
        is_missing = (self._is_needed & ~self.part.kept).any()
        if is_due or is_missing:
            self._reweigh()
            if is_missing or self._share(self.candidates) < SHRINKING * self._share(self.part.kept):
                self._restrict(self.candidates)
            else:
                self._restart(self._halpern.image)

    def _share(self, kept: NDArray[np.bool_]) -> float:
        """About the share of the matrix that a working set holds."""
        return math.prod(
            float(np.average(k, weights=w))
            for k, w in zip(np.split(kept, [self.n]), self._lengths, strict=True)
            if len(k)
        )

    def _iterate(self) -> bool:
        """Some iterations. Tell whether a restart is due."""
        halpern, count = self._halpern, min(max(self.iterations // 20, FEWEST), MOST)
        if halpern.count == 0:
            halpern.advance(1)
            self._first = self._last = self._fixed_point_error()
        halpern.advance(count - (halpern.count == 1))
        self.iterations, self.work = self.iterations + count, self.work + count * self._step_work
        last, self._last = self._last, (error := self._fixed_point_error())
        is_long = halpern.count >= ARTIFICIAL * self.iterations
        return error <= SUFFICIENT * self._first or last < error <= NECESSARY * self._first or is_long

    def _restrict(self, kept: NDArray[np.bool_]) -> None:
        self.part = part = Restriction(self.region, self.f.H, self.f.c, kept, self.point.x)
        self._halpern = HalpernPDHG(part.region, part.H, part.cost, self.clock)
        self._part_scale = self._scale if part.region is self.region else pock_chambolle(part.region.A)
        self._majorant = _majorant(part.H)
        self._step_work = step_work(part.region.A, part.H)
        self._restart(np.concatenate(part.restricted(self.point)[:2]))

    def _restart(self, z: Vector) -> None:
        halpern, n, squares = self._halpern, self.part.region.n, self._part_scale**2
        halpern.z[:] = halpern.anchor[:] = z
        halpern.steps[:n] = 1 / (self._weight / squares[:n] + self._majorant)
        halpern.steps[n:], halpern.count = self._weight * squares[n:], 0

    def _reweigh(self) -> None:
        """The primal weight ω balances the distances that x and y have moved since the last restart."""
        moved, n = (self._halpern.image - self._halpern.anchor) / self._part_scale, self.part.region.n
        of_x, of_y = _norm(moved[:n]), _norm(moved[n:])
        if TINY < of_x < math.inf and TINY < of_y < math.inf:
            self._weight *= (of_y / of_x / self._weight) ** SMOOTHING

    def _fixed_point_error(self) -> float:
        """‖Tz − z‖, in the norm in which T is firmly nonexpansive."""
        d, n, H = self._halpern.image - self._halpern.before, self.part.region.n, self.part.H
        coupling = _inner(d[n:], self._halpern.rows.tdot(d[:n]))
        curvature = _inner(d[:n], H.tdot(d[:n])) if H.entries else 0.0
        return math.sqrt(max(_inner(d, d / self._halpern.steps) + 2 * coupling - curvature, 0.0))

    def _price(self) -> None:
        """The whole model's residuals, each over the size of its terms in the scaled 2-norm."""
        region, n, scale, c, (x, y, _) = self.region, self.n, self._scale, self.f.c, self.point
        values, g, pull = region.A.dot(x), self.f.H.tdot(x, c), region.A.tdot(y)
        lower, upper = region.lower[n:], region.upper[n:]
        off = values - np.where(y > 0, lower, np.where(y < 0, upper, np.clip(values, lower, upper)))
        z = region.bound_duals(x, reduced := g - pull)
        self._objective = _inner(x, g + c) / 2 + self.f.constant
        self._primal = _norm(off * scale[n:]) / (max(self._sides, _norm(x / scale[:n])) + TINY)
        self._dual = _norm((reduced - z) * scale[:n]) / (max(self._costs, _norm(pull * scale[:n])) + TINY)
        terms = max(abs(self._objective), abs(_inner(x, g)), abs(_inner(x, c)))
        self.gap = (abs(_inner(y, off)) + abs(_inner(x, reduced - z))) / (terms or math.inf)
        self.error = max(self._primal, self._dual)
        slack = np.minimum(np.minimum(values - lower, upper - values), HUGE) * (y == 0)
        self._choose_candidates(np.concatenate((np.abs(z), slack)) * scale, np.r_[reduced != z, off != 0])

    def _choose_candidates(self, margins: Vector, is_wrong: NDArray[np.bool_]) -> None:
        """All but the bounds whose multipliers, and the rows whose slacks, are large beside their changes."""
        change, self._margins = np.abs(margins - self._margins), margins
        for block in (change[: self.n], change[self.n :]):
            block += _norm(block) / math.sqrt(max(len(block), 1))
        self._is_needed |= is_wrong & ~self.part.kept
        is_clear = (margins > CLEARANCE * change) & (max(self.error, self.gap) <= IN_SIGHT)
        self.candidates = self._is_needed | (self.part.kept & ~is_clear)

    def progress(self) -> Progress:
        numbers = self._objective, self._primal, self._dual, self.gap
        return Progress("pdhg", self.region, self.f.c, *numbers, self._share(self.part.kept))


def _majorant(H: Sparse) -> Vector:
    """A multiple of diag H that is at least H."""
    diagonal = H.diagonal()
    if H.is_diagonal():
        return diagonal
    unit = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    return diagonal * _largest_eigenvalue(lambda v: unit * H.tdot(unit * v), H.rows)


def _largest_eigenvalue(product: Callable[[Vector], Vector], n: int) -> float:
    """By the power method. `linalg/lanczos` would hold a vector for each step, and use the BLAS."""
    v = generic_vector(n)
    for _ in range(POWER_STEPS):
        v = product(v / _norm(v))
    return MARGIN * _norm(v)


def _inner(u: Vector, v: Vector) -> float:
    """Not by the BLAS, whose threads would go on spinning on the cores that the iterations need."""
    return float(np.einsum("i,i", u, v))


def _norm(v: Vector) -> float:
    return math.sqrt(_inner(v, v))
