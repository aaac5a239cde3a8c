"""The projection in a convex metric: min ½xᵀ(H + ρI)x + cᵀx over Ω."""

from collections.abc import Callable
from typing import NamedTuple

from solver.arrays import Sides, Vector
from solver.interior_landing.homotopy import Homotopy
from solver.interior_landing.interior import InteriorStart, Outcome
from solver.linalg.kkt import KKT
from solver.model.polyhedron import Polyhedron

FIRST_ACCURACY = 1e-7  # at which the interior iterates are first taken to show the face
TIGHTENING = 1e-2  # after each landing that fails
BEST_ACCURACY = 1e-13
NEAR = 1e-4  # the error within which a stall is put down to rounding
# Budgets, in interior iterations:
WARM_BUDGET = 6
LANDING_BUDGET = 4
LAST_BUDGET = 200
LEAST_WORK = 2e5  # added to each, since a small system's time goes elsewhere


class Landing(NamedTuple):
    x: Vector
    y: Vector  # the rows' multipliers
    face: Sides | None  # None in a guess that leaves it to x and y


class NoProjection(Exception):
    """The interior iterations found no solution. `nearest` is where they ended."""

    def __init__(self, nearest: Landing) -> None:
        super().__init__()
        self.nearest = nearest


def work_of(iterations: float, kkt: KKT) -> float:
    """The work of so many interior iterations, in the factor's units."""
    return iterations * (kkt.factor.factor_cost + 4 * kkt.factor.solve_cost + 60 * kkt.size) + LEAST_WORK


class MetricProjector:
    """Its metric is the Hessian of `kkt`. Dual residuals end below tol · max(objective_unit, ‖∇f‖∞)."""

    def __init__(self, kkt: KKT, tol: float, objective_unit: float, constant: float = 0.0) -> None:
        self.kkt, self.tol, self.objective_unit, self.constant = kkt, tol, objective_unit, constant
        self.homotopy = Homotopy(kkt, constant)
        self.interior: InteriorStart | None = None  # while a cold projection lasts

    def warm(
        self, region: Polyhedron, cost: Vector, guess: Landing, budget: float = WARM_BUDGET
    ) -> Landing | None:
        work = work_of(budget, self.kkt)
        landed = self.homotopy.land(region, cost, *guess, self.tol, self.objective_unit, work)
        return None if landed is None else Landing(*landed)

    def cold(
        self,
        region: Polyhedron,
        cost: Vector,
        examine: Callable[[], None] | None = None,
        persist: bool = True,
    ) -> Landing:
        """Interior iterations find the face, and the active set method lands on it.

        `examine` is called when they diverge or stall, and raises if it finds that there is no solution.
        A caller that has another way to go on need not have it `persist`.
        """
        for wide in (False, True):  # a stall far from the solution is mostly the start's fault
            self.interior = interior = InteriorStart(
                self.kkt, region, cost, self.objective_unit, self.constant, wide
            )
            if examine is not None and interior.advance(FIRST_ACCURACY) != Outcome.REACHED:
                examine()
                examine = None
            interior.advance(FIRST_ACCURACY, may_diverge=False)
            if interior.least_error <= NEAR or not persist:
                break
        landed = self._land(interior, region, cost, persist)
        self.interior = None
        if landed is None:
            raise NoProjection(Landing(*interior.estimate()))
        return landed

    def _land(
        self, interior: InteriorStart, region: Polyhedron, cost: Vector, persist: bool
    ) -> Landing | None:
        """Try to land from ever more accurate iterates, each time with a larger budget."""
        budget, stalled = LANDING_BUDGET, interior.error > FIRST_ACCURACY
        while True:
            last = stalled or interior.error <= BEST_ACCURACY or (not persist and budget > LANDING_BUDGET)
            guess = Landing(*interior.estimate())
            landed = self.warm(region, cost, guess, LAST_BUDGET if last and persist else budget)
            if landed is not None or last:
                return landed
            stalled = interior.advance(TIGHTENING * interior.error, may_diverge=False) != Outcome.REACHED
            budget += LANDING_BUDGET
