"""The projector that all methods share. It picks an algorithm by the polyhedron and the guess at hand."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.clock import Clock
from solver.constants import FEASIBLE, MOST_TRIALS, NEARLY_FEASIBLE
from solver.linalg.assembly import has_same_pattern
from solver.linalg.kkt import KKT
from solver.linalg.memory import TooCostly
from solver.linalg.sparse import Sparse
from solver.model.convexity import is_semidefinite
from solver.model.polyhedron import Polyhedron
from solver.qp.convex import ConvexSolver, NoSolution, PrimalDual, work_of
from solver.qp.interior_point import InteriorPointMethod, Outcome
from solver.qp.projection.dual_active_set import DualActiveSet
from solver.qp.projection.knapsack import Knapsack
from solver.qp.projection.least_violation import least_violation
from solver.stops import EmptyPolyhedron, Stalled

DUAL_BUDGET = 12  # of the dual active set method, in interior iterations
COLD_ACCURACY, COLD_UNIT = 1e-9, 1e-6


class Projection(NamedTuple):
    x: Vector
    y: Vector  # x − point = Aᵀy + the bounds' multipliers


class Projector:
    def __init__(self, region: Polyhedron, clock: Clock) -> None:
        self.region, self.clock = region, clock
        self.known_feasible = False
        self._diagonal_system: KKT | None = None
        self._last_system: KKT | None = None  # of those whose Hessian is not diagonal
        self._quadratic_system: tuple[KKT, bool] | None = None
        self._costly_order: object = None  # for it
        self.cold_work: float | None = None  # of a whole solve without a start, where one has been made
        self.kept: dict[str, Any] = {}  # by algorithm, the systems of its own that it leaves for a re-solve

    def borrow_orderings(self, other: "Projector") -> None:
        """From the projector of a polyhedron whose rows have other values, if they share their pattern."""
        self.kept = {name: systems for name, systems in other.kept.items() if name == "newton"}
        if has_same_pattern(other.region.A, self.region.A):
            self._diagonal_system, self._last_system = other._diagonal_system, other._last_system

    def system(self, H: Sparse, most_flops: float = math.inf, order: object = None) -> KKT:
        """A KKT system with this Hessian. All that have a diagonal one share an ordering.

        So do others in a row that have one pattern, as those of several starts have.
        """
        A, last = self.region.A, self._last_system
        if H.is_diagonal():
            self._diagonal_system = KKT(H, A, self.clock, self._diagonal_system, most_flops, order)
            return self._diagonal_system
        alike = last is not None and has_same_pattern(last.H, H)
        self._last_system = KKT(H, A, self.clock, last if alike else None, most_flops, order)
        return self._last_system

    def quadratic_system(self, H: Sparse, most_flops: float = math.inf) -> tuple[KKT, bool]:
        """The system of a quadratic objective's Hessian, which is made once, and whether H is convex."""
        if self._quadratic_system is None:
            try:
                kkt = self.system(H, most_flops, self._costly_order)
            except TooCostly as cost:
                self._costly_order = cost.order
                raise
            self._quadratic_system = kkt, is_semidefinite(H, self.clock, kkt)
        return self._quadratic_system

    def forget_basis(self) -> None:
        if "pivoting" in self.kept:
            self.kept["pivoting"].forget_basis()

    def work(self) -> float:
        """What the quadratic system's factor has done so far."""
        return 0.0 if self._quadratic_system is None else self._quadratic_system[0].factor.work

    @cached_property
    def euclidean(self) -> KKT:
        zero = Sparse.zero(self.region.n, self.region.n)
        kkt = self.system(zero)
        kkt.set_hessian(zero, 1.0)
        return kkt

    @cached_property
    def _dual(self) -> tuple[DualActiveSet, float]:
        A = self.region.A
        if A.rows == 1:
            return Knapsack(A, self.clock), MOST_TRIALS * 100.0 * self.region.size
        return DualActiveSet(A, self.euclidean, self.clock), work_of(DUAL_BUDGET, self.euclidean)

    @cached_property
    def _interior(self) -> ConvexSolver:
        return ConvexSolver(self.euclidean, COLD_ACCURACY, COLD_UNIT)

    def project(
        self, point: Vector, guess: Vector | None = None, face: Polyhedron | None = None
    ) -> Projection:
        """The nearest point of Ω, or of `face`, starting from a guess of the multipliers."""
        region = face or self.region
        projection = self.project_warm(point, guess, region) or self._project_cold(point, region)
        self.known_feasible = True
        return projection

    def project_warm(self, point: Vector, guess: Vector | None, region: Polyhedron) -> Projection | None:
        """The projection if it comes cheaply, else None."""
        if region.m == 0:
            return Projection(region.clip(point), np.empty(0))
        method, budget = self._dual
        found = method.project(region, point, np.zeros(region.m) if guess is None else guess, budget)
        return None if found is None else Projection(*found)

    def _project_cold(self, point: Vector, region: Polyhedron) -> Projection:
        try:
            x, y, _ = self._interior.cold(region, -point, None if self.known_feasible else self.examine)
        except NoSolution as failure:
            x, y = region.clip(failure.nearest.x), failure.nearest.y
            if region.locate(x)[1] > FEASIBLE:
                x = (self.project_warm(x, None, region) or Projection(x, y)).x
            if not region.locate(x)[1] <= NEARLY_FEASIBLE:
                raise Stalled("a projection did not converge") from None
        return Projection(x, y)

    def relative_interior(self, x: Vector) -> Vector:
        """A point near x that is off every side that the polyhedron does not force it onto."""
        interior = InteriorPointMethod(self.euclidean, self.region, -x, 1.0)
        while interior.primal_error > NEARLY_FEASIBLE:
            error = interior.error
            # Residuals that are stuck count as reached too, so the error itself has to fall.
            if (
                interior.advance(error / 2, False) != Outcome.REACHED
                or not interior.error <= error / 2 < np.inf
            ):
                break
        return self.project(interior.estimate()[0]).x

    def examine(self, iterate: PrimalDual, diverges: bool) -> None:
        """The interior iterations are in trouble: raise EmptyPolyhedron if that is the cause."""
        if self.known_feasible:
            return
        if diverges:
            raise EmptyPolyhedron(self.region.clip(iterate.x), iterate.y)
        x, y = least_violation(self.region, self.clock)
        if not self.region.locate(x)[1] <= NEARLY_FEASIBLE:
            raise EmptyPolyhedron(x, y)
        self.known_feasible = True
