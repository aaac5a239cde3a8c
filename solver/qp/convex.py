"""The projection in a convex metric: min ½xᵀ(H + ρI)x + cᵀx over Ω."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.arrays import Sides, Vector
from solver.constants import FIRM, SOLVE_ROUNDING
from solver.linalg.kkt import KKT
from solver.model.polyhedron import Polyhedron
from solver.qp.interior_point import InteriorPointMethod, Outcome
from solver.qp.polish import Polish

FIRST_ACCURACY = 1e-7  # at which the interior iterates are first taken to show the face
TIGHTENING = 1e-2  # after each polish that fails
LEANING = 0.99  # the share of the way from the cold start to an earlier solution
TIGHTENINGS = 2  # before the closing iterations take over
CLOSINGS = 1e-17, 1e-21, 1e-25, 1e-29  # products of slack and multiplier at which to polish again
STRICTER = 1e-4  # the tolerance, for a polish that is not accepted
NEAR = 1e-4  # the error within which a stall is put down to rounding
# Budgets, in interior iterations:
WARM_BUDGET = 6
POLISH_BUDGET = 4
CLOSED_BUDGET = 5
LAST_BUDGET = 60
LEAST_WORK = 2e5  # added to each, since a small system's time goes elsewhere


class PrimalDual(NamedTuple):
    x: Vector
    y: Vector  # the rows' multipliers
    face: Sides | None  # None in a guess that leaves it to x and y


# It gets the iterate, and whether its multipliers diverge as those of an empty polyhedron do.
Examiner = Callable[[PrimalDual, bool], None]


class NoSolution(Exception):
    """The interior iterations found no solution. `nearest` is where they ended."""

    def __init__(self, nearest: PrimalDual) -> None:
        super().__init__()
        self.nearest = nearest


def work_of(iterations: float, kkt: KKT) -> float:
    """The work of so many interior iterations, in the factor's units."""
    return iterations * (kkt.factor.factor_cost + 4 * kkt.factor.solve_cost + 60 * kkt.size) + LEAST_WORK


class ConvexSolver:
    """Its metric is the Hessian of `kkt`. Dual residuals end below tol · max(objective_unit, ‖∇f‖∞)."""

    def __init__(self, kkt: KKT, tol: float, objective_unit: float, constant: float = 0.0) -> None:
        self.kkt, self.tol, self.objective_unit, self.constant = kkt, tol, objective_unit, constant
        self.interior: InteriorPointMethod | None = None  # while a cold projection lasts

    @cached_property
    def polish(self) -> Polish:
        return Polish(self.kkt, self.constant)

    def solve(self, region: Polyhedron, cost: Vector, guess: PrimalDual) -> PrimalDual | None:
        """From the guess if that is cheap, and else cold. For a caller that has another way to go on."""
        with suppress(NoSolution):
            return self.warm(region, cost, guess) or self.cold(region, cost, persist=False)
        return None

    def warm(
        self,
        region: Polyhedron,
        cost: Vector,
        guess: PrimalDual,
        budget: float = WARM_BUDGET,
        accepts: Callable[[PrimalDual], bool] | None = None,
    ) -> PrimalDual | None:
        """Polish the guess. Unless the caller accepts that, polish again from there, more strictly."""
        polished = None
        for tol in (self.tol, STRICTER * self.tol):
            work, was_double_double = work_of(budget, self.kkt), self.kkt.is_double_double
            try:
                found = self.polish.run(region, cost, *guess, tol, self.objective_unit, work)
            finally:
                self.kkt.set_double_double(was_double_double)
            if found is None:
                break
            polished = guess = PrimalDual(*found)
            if accepts is None or accepts(polished):
                break
        return polished

    def cold(
        self,
        region: Polyhedron,
        cost: Vector,
        examine: Examiner | None = None,
        persist: bool = True,
        accepts: Callable[[PrimalDual], bool] | None = None,
        near: PrimalDual | None = None,
    ) -> PrimalDual:
        """Interior iterations find the face, and the polish ends exactly on it.

        `examine` is called when they diverge or stall, and raises if there is no solution. A caller that
        has another way to go on need not have it `persist`. If it `accepts` no point, it gets the last.
        They begin `near` the solution of a like model, if there is one.
        """
        polished, accepted, may_magnify = None, accepts is None, self.kkt.H.entries == 0

        def judge(found: PrimalDual) -> bool:
            nonlocal accepted
            accepted = accepts is None or accepts(found)
            return accepted

        try:
            interior = self._approach(region, cost, examine, persist, near)
            for guess, budget in self._guesses(interior, persist):
                polished = self.warm(region, cost, guess, budget, judge) or polished
                if polished is not None and not accepted and may_magnify:
                    may_magnify = False
                    if (better := self._magnified(region, cost, polished)) is not None and judge(better):
                        polished = better
                if polished is not None and (accepted or self.kkt.is_double_double):
                    break
        finally:
            self.kkt.set_double_double(False)
        self.interior = None
        if polished is None:
            raise NoSolution(PrimalDual(*interior.estimate()))
        return polished

    def _magnified(self, region: Polyhedron, cost: Vector, polished: PrimalDual) -> PrimalDual | None:
        """Refine an LP's solution whose costs nearly tie, as Gleixner, Steffy and Wolter (2016) do.

        On the face of the firm multipliers, the reduced costs are magnified and minimized.
        """
        (x, y, face), n = polished, region.n
        reduced = cost - region.A.tdot(y)
        z = region.bound_duals(x, reduced)
        if region.locate(x)[1] > SOLVE_ROUNDING:
            return None
        if face is None or not (size := float(np.abs(reduced - z).max(initial=0.0))) > 0:
            return None
        firm = (np.abs(np.concatenate((z, y))) > FIRM * size) | (region.lower == region.upper)
        y = y * firm[n:]
        left, was_double_double = (
            np.where(firm[:n], 0.0, cost - region.A.tdot(y)) / size,
            self.kkt.is_double_double,
        )
        try:
            step = ConvexSolver(self.kkt, self.tol, 1.0).cold(
                region.restricted_to(face * firm), left, persist=False
            )
        except NoSolution:
            return None
        finally:
            self.kkt.set_double_double(was_double_double)
        return PrimalDual(step.x, y + size * step.y, None)

    def _approach(
        self,
        region: Polyhedron,
        cost: Vector,
        examine: Examiner | None,
        persist: bool,
        near: PrimalDual | None,
    ) -> InteriorPointMethod:
        for deep in (False, True):  # a stall far from the solution is mostly the start's fault
            self.kkt.set_double_double(False)
            self.interior = interior = InteriorPointMethod(
                self.kkt, region, cost, self.objective_unit, self.constant, deep
            )
            if near is not None and not deep:
                interior.lean_to(near.x, near.y, LEANING)
            if examine is not None and (outcome := interior.advance(FIRST_ACCURACY)) != Outcome.REACHED:
                examine(PrimalDual(*interior.estimate()), outcome == Outcome.DUAL_DIVERGES)
                examine = None
            interior.advance(FIRST_ACCURACY, may_diverge=False)
            if interior.least_error <= NEAR or not persist:
                break
        return interior

    def _guesses(self, interior: InteriorPointMethod, persist: bool) -> Iterator[tuple[PrimalDual, float]]:
        """Ever more accurate iterates, each with the budget for a polish from it."""
        interior.release()
        first, sound = PrimalDual(*interior.estimate()), interior.state()
        if not self.kkt.is_double_double:
            yield first, POLISH_BUDGET
        for _ in range(TIGHTENINGS if persist else 1):
            if self.kkt.is_double_double or interior.error > FIRST_ACCURACY:
                break
            outcome = interior.advance(TIGHTENING * interior.error, may_diverge=False, briefly=True)
            yield PrimalDual(*interior.estimate()), POLISH_BUDGET
            if outcome != Outcome.REACHED:
                break
        if persist:
            interior.return_to(sound)  # rounding may have spoiled the later ones
            for mu in CLOSINGS if interior.least_error <= NEAR else ():
                outcome = interior.close(mu)
                yield PrimalDual(*interior.estimate()), CLOSED_BUDGET
                if outcome != Outcome.REACHED:
                    break
            self.kkt.set_double_double(False)
            yield first, LAST_BUDGET
