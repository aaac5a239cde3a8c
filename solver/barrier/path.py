"""The state of the barrier method: its primal-dual iterate, μ, and how far it is from the central path."""

import math

import numpy as np

from solver.arrays import Vector
from solver.barrier.functions import Functions, Point
from solver.barrier.newton import Newton
from solver.barrier.sides import Iterate, Sides, to_boundary
from solver.barrier.system import PrimalDual
from solver.checks.optimality import EPSILON
from solver.linalg.kkt import KKT

MARGIN = 1e-2  # κ₁ and κ₂, by which a start is pushed inside
FIRST_MU = 0.1
LEAST_SHARE = 0.99  # τ_min
KAPPA_SIGMA = 1e10  # of (16)
S_MAX = 100.0  # of (5)
LARGEST_FIRST_Y = 1e3
RUNAWAY_Y = 1e7  # with a shift as large: the rows are nearly dependent here, and y feeds on its own curvature
SLIGHT, HEAVIEST = 1e-3, 1e30  # of f's gradient terms, and of its weight


class Path:
    def __init__(self, functions: Functions, point: Point, unit: float) -> None:
        self.functions, self.n, run = functions, functions.n, functions.run
        self.sides = sides = Sides(functions.lower, functions.upper, self.n)
        self.curved = functions.curved & sides.present[self.n :]
        self.H = functions.hessian(point.x, np.zeros(functions.m))
        point = functions.find_definitions(point, self.H)
        kkt = KKT(self.H, point.J, run.watch) if functions.curved.any() else run.projector.system(self.H)
        self.newton = Newton(
            sides,
            PrimalDual(kkt, self.H, point.J),
            functions.curved,
            functions.region.unit[self.n :] * functions.row_weights,
        )
        self.mu = FIRST_MU * unit if len(sides.k) else 0.0
        self.begin_at(point, MARGIN)
        if self.reweigh():
            self.mu = min(self.mu, FIRST_MU * unit)
            self.begin_at(self.point, MARGIN)

    def begin_at(self, point: Point, margin: float) -> None:
        """Take slacks and multipliers for a point that is strictly inside the bounds and the linear rows."""
        sides, v = self.sides, np.concatenate((point.x, point.c))
        movable = np.concatenate((np.zeros(self.n, bool), self.functions.curved)) | ~sides.moves
        v = np.where(movable, sides.pushed_inside(v, margin), v)
        t = np.maximum(sides.distances(v), EPSILON**2)
        self.move_to(point, Iterate(v, t, np.ones(len(t)), np.zeros(self.functions.m)))
        self.estimate_multipliers()

    def estimate_multipliers(self) -> None:
        """Least squares (36), unless they come out large."""
        n, at, sides, system = self.n, self.at, self.sides, self.newton.system
        y = np.zeros(len(at.y))
        if self.curved.any():
            pull = sides.total(sides.sign * at.z)
            system.load(self.H.with_data(np.zeros(self.H.entries)), self.point.J)
            diagonal = np.concatenate((np.ones(n), np.where(sides.moves[n:], -1.0, 0.0)))
            rhs = np.concatenate((self.point.g - pull[:n], -pull[n:]))
            solution = self.newton.corrected.solve(diagonal, sides.present, rhs)
            if solution is not None and np.abs(solution[n:]).max() <= LARGEST_FIRST_Y:
                y = solution[n:]
        self.move_to(self.point, at._replace(y=y))

    def move_to(self, point: Point, at: Iterate) -> None:
        n, sides = self.n, self.sides
        if (defined := self.functions.defined) is not None:
            at.v[:n], at.y[defined.rows] = point.x, point.g[defined.variables] / defined.entries
        self.point, self.at = point, at
        self.residual = (point.c - at.v[n:]) * sides.present[n:]
        self.theta = float(np.abs(self.residual).dot(self.curved))
        imbalance = np.concatenate((point.g - point.J.tdot(at.y), at.y)) - sides.total(sides.sign * at.z)
        self._imbalance = imbalance = imbalance * sides.moves
        z_sum, count = float(at.z.sum()), len(at.z)
        dual_scale = max(S_MAX, (z_sum + np.abs(at.y).sum()) / max(count + len(at.y), 1)) / S_MAX
        self.dual_error = float(np.abs(imbalance).max(initial=0.0)) / dual_scale
        self.primal_error = float(np.abs(self.residual).max(where=self.curved, initial=0.0))
        products, self._gap_scale = at.t * at.z, max(S_MAX, z_sum / max(count, 1)) / S_MAX
        self.mean_product = float(products.sum()) / max(count, 1)
        self._products = (float(products.min()), float(products.max())) if count else None

    def advance(self, point: Point, v: Vector, t: Vector, step: Iterate, length: float) -> None:
        """The primal step has been taken; z takes its own, and is kept near μ / t."""
        at = self.at
        z = at.z + to_boundary(at.z, step.z, self.share) * step.z
        z = np.minimum(np.maximum(z, self.mu / KAPPA_SIGMA / t), KAPPA_SIGMA * self.mu / t)
        self.move_to(point, Iterate(v, t, z, at.y + length * step.y))

    def step(self) -> Iterate:
        x, _, _, g, J = self.point
        if min(self.newton.corrected.shift, np.abs(self.at.y).max(initial=0.0)) > RUNAWAY_Y:
            self.estimate_multipliers()
        self.H = self.functions.hessian(x, self.at.y)
        return self.newton.step(self.at, g, self.H, J, self.residual, self.mu)

    def error(self, mu: float) -> float:
        """E_μ of (5)."""
        off_centre = 0.0 if self._products is None else max(abs(end - mu) for end in self._products)
        return max(self.dual_error, self.primal_error, off_centre / self._gap_scale)

    def mean_squares(self) -> tuple[float, float]:
        """Of the primal and the dual residuals."""
        r, imbalance = self.residual, self._imbalance
        return r.dot(r) / max(len(r), 1), imbalance.dot(imbalance) / len(imbalance)

    def reweigh(self) -> bool:
        """Weight f up if it has turned out far smaller than it was at the start."""
        x, f, c, g, J = self.point
        free = self.sides.moves[: self.n]
        size = (np.abs(g) + self.H.absolute_dot(np.maximum(np.abs(x), 1.0))).max(where=free, initial=0.0)
        if 0 < size < SLIGHT and self.functions.weight < HEAVIEST:
            factor = 2.0 ** -math.ceil(math.log2(max(size, 1 / HEAVIEST)))
            self.functions.weight, self.mu = factor * self.functions.weight, factor * self.mu
            at = self.at._replace(z=factor * self.at.z, y=factor * self.at.y)
            self.move_to(Point(x, factor * f, c, factor * g, J), at)
            return True
        return False

    @property
    def share(self) -> float:
        return min(max(LEAST_SHARE, 1 - self.error(0.0)), 1 - 1e-9)

    @property
    def phi(self) -> float:
        return self.point.f + self.sides.barrier(self.at.t, self.mu)

    @property
    def noise(self) -> float:
        """The rounding of φ."""
        x, f, _, g, _ = self.point
        return 10 * EPSILON * (abs(f) + float(np.abs(g).dot(np.abs(x))) + self.mu * len(self.at.t))

    def violation(self, c: Vector, v: Vector) -> float:
        """θ."""
        return float(np.abs(c - v[self.n :]).dot(self.curved))

    def slope(self, step: Iterate) -> float:
        """Of φ along the step."""
        of_barrier = self.mu * float((self.sides.damping - 1 / self.at.t).dot(step.t))
        slope = float(self.point.g.dot(step.v[: self.n])) + of_barrier
        return slope if math.isfinite(slope) else 0.0
