"""The state of the barrier method: its primal-dual iterate, μ, and how far it is from the central path."""

import math

import numpy as np

from solver.arrays import Vector
from solver.constants import EPSILON, INSIDE, TO_BOUNDARY
from solver.linalg.kkt import KKT
from solver.linalg.vectors import (
    absolute_dot,
    along,
    count_active,
    dot,
    filled,
    joined,
    max_norm,
    scaled,
    times,
)
from solver.methods.barrier.functions import Functions, Point
from solver.methods.barrier.iterate import Iterate
from solver.methods.barrier.measures import largest_term, theta
from solver.methods.barrier.newton import Newton
from solver.methods.barrier.sides import Sides, next_multipliers
from solver.methods.barrier.system import PrimalDual

FIRST_MU = 0.1  # μ₀ of Wächter and Biegler
MOST_SHARE = 1 - 1e-9  # the largest τ, the share of the way to the boundary
LARGEST_FIRST_Y = 1e3  # λ_max of section 3.6: a larger least-squares estimate of y is discarded
# y is estimated afresh if it and the shift exceed this: nearly dependent rows make both blow up.
DIVERGED_Y = 1e7
SLIGHT, HEAVIEST = 1e-3, 1e30  # f is scaled up if its gradient's terms are below SLIGHT, up to HEAVIEST


class Path:
    def __init__(self, functions: Functions, point: Point, unit: float) -> None:
        self.functions, self.n, context = functions, functions.n, functions.context
        self.sides = sides = Sides(functions.lower, functions.upper, self.n)
        self.curved = functions.curved & sides.present[self.n :]
        self.has_curved_rows = count_active(self.curved) > 0
        self.H = functions.hessian(point, np.zeros(functions.m))
        point = functions.find_definitions(point, self.H)
        kkt = (
            KKT(self.H, point.J, context.clock)
            if len(functions.rows.curved)
            else context.projector.system(self.H)
        )
        self.newton = Newton(
            sides,
            PrimalDual(kkt, self.H, point.J),
            functions.curved,
            times(functions.region.unit[self.n :], functions.row_weights),
        )
        self.mu = FIRST_MU * unit if len(sides.k) else 0.0
        self.begin_at(point, INSIDE)
        if self.reweigh():
            self.mu = min(self.mu, FIRST_MU * unit)
            self.begin_at(self.point, INSIDE)

    def begin_at(self, point: Point, margin: float) -> None:
        """Take slacks and multipliers for a point that is strictly inside the bounds and the linear rows."""
        sides, v = self.sides, joined(point.x, point.c)
        movable = ~sides.moves
        movable[self.n :] |= self.functions.curved
        np.copyto(v, sides.pushed_inside(v, margin), where=movable)
        t = sides.distances(v, least=EPSILON**2)
        self.move_to(point, Iterate(v, t, filled(len(t), 1.0), np.zeros(self.functions.m)))
        self.estimate_multipliers()

    def estimate_multipliers(self) -> None:
        """Least squares (36), unless they come out large."""
        n, at, sides, system = self.n, self.at, self.sides, self.newton.system
        y = np.zeros(len(at.y))
        if self.has_curved_rows:
            pull = sides.total(times(sides.sign, at.z))
            system.load(self.H.with_data(np.zeros(self.H.entries)), self.point.J)
            diagonal = joined(filled(n, 1.0), scaled(sides.moves[n:].astype(float), -1.0))
            rhs = joined(self.point.g, y) - pull
            solution = self.newton.corrected.solve(diagonal, sides.present, rhs)
            if solution is not None and max_norm(solution[n:]) <= LARGEST_FIRST_Y:
                y = solution[n:]
        self.move_to(self.point, at._replace(y=y))

    def move_to(self, point: Point, at: Iterate) -> None:
        if (defined := self.functions.defined) is not None:
            at.v[: self.n], at.y[defined.rows] = point.x, point.g[defined.variables] / defined.entries
        self.point, self.at = point, at
        self.errors = self.sides.errors(at, point, self.curved)
        self.optimality_error = self.error(0.0)
        self.share = min(max(TO_BOUNDARY, 1 - self.optimality_error), MOST_SHARE)

    def advance(self, point: Point, v: Vector, t: Vector, step: Iterate, length: float) -> None:
        """Finish a primal step: z takes its own step length, and is kept near μ / t by (16)."""
        at = self.at
        z = next_multipliers(at.z, step.z, self.share, t, self.mu)
        self.move_to(point, Iterate(v, t, z, along(at.y, step.y, length)))

    def step(self) -> Iterate:
        if min(self.newton.corrected.shift, self.errors.largest_y) > DIVERGED_Y:
            self.estimate_multipliers()
        self.H = self.functions.hessian(self.point, self.at.y)
        errors = self.errors
        return self.newton.step(self.at, errors.imbalance, self.H, self.point.J, errors.residual, self.mu)

    def error(self, mu: float) -> float:
        """E_μ of (5)."""
        errors = self.errors
        off_centre = max(errors.largest_product - mu, mu - errors.least_product) / errors.product_scale
        return max(errors.dual, errors.primal, off_centre)

    def reweigh(self) -> bool:
        """Weight f up if it has turned out far smaller than it was at the start."""
        x, f, c, g, J = self.point
        size = largest_term(self.H, x, g, self.sides.moves)
        if 0 < size < SLIGHT and self.functions.weight < HEAVIEST:
            factor = 2.0 ** -math.ceil(math.log2(max(size, 1 / HEAVIEST)))
            self.functions.weight, self.mu = factor * self.functions.weight, factor * self.mu
            at = self.at._replace(z=factor * self.at.z, y=factor * self.at.y)
            self.move_to(Point(x, factor * f, c, factor * g, J), at)
            return True
        return False

    @property
    def phi(self) -> float:
        return self.point.f + self.sides.barrier(self.at.t, self.mu)

    @property
    def noise(self) -> float:
        """The rounding of φ."""
        x, f, _, g, _ = self.point
        return 10 * EPSILON * (abs(f) + absolute_dot(g, x) + self.mu * len(self.at.t))

    def violation(self, c: Vector, v: Vector) -> float:
        """θ, the ℓ₁ norm of c − slack on the nonlinear rows."""
        return theta(c, v, self.curved)

    def slope(self, step: Iterate) -> float:
        """The directional derivative of φ along the step."""
        of_barrier = self.sides.barrier_slope(self.at.t, step.t, self.mu)
        slope = dot(self.point.g, step.v[: self.n]) + of_barrier
        return slope if math.isfinite(slope) else 0.0
