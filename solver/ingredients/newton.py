"""Newton-type steps on a face with a factorization: NLCO, Algorithm 2.2 of the NPASA paper."""

import math
from functools import cached_property

import numpy as np

from solver.arrays import Sides, Vector
from solver.constants import NEGLIGIBLE
from solver.ingredients.face_search import FaceSearch
from solver.ingredients.hessian import FaceHessian
from solver.ingredients.line_search import NEWTON, Line
from solver.ingredients.scaled_projection import convex_solver
from solver.ingredients.search import Move, Search
from solver.linalg.vectors import dot, scaled
from solver.qp.convex import ConvexSolver, PrimalDual

EPSILON_H = 1e-4  # curvature below −ε_H · min(1, ‖H‖) is negative
ALPHA = 0.5  # of (2.10), as a share of the Cauchy step or of 1
# On a face of no more dimensions than this, negative curvature is followed one constraint at a time. That
# costs little there, and reaches lower minima than projected steps do.
WALKABLE = 50


class NewtonStep:
    def __init__(self, search: Search) -> None:
        self.search, self.hessian, self.face_search = search, FaceHessian(search), FaceSearch(search)

    def step(self) -> Move | None:
        face, g = self.search.point.face, self.search.projected_gradient
        shift = self.hessian.make_convex(face)
        if shift == 0:
            d = self.hessian.solve(scaled(g, -1.0))  # (2.12)
            return self._projected_in_metric(d) or self.face_search.follow(d, "newton")
        return self.indefinite_step(face, g)

    def _projected_in_metric(self, d: Vector) -> Move | None:
        """On a convex QP, a Newton step that leaves Ω is projected onto the face in the metric of H.

        Where H is singular, d is nearly a gradient step in the null space, as is its plain projection.
        """
        search, (x, f, _, face) = self.search, self.search.point
        if not search.context.is_convex_qp or search.region.longest_step(x, d, face) >= 1:
            return None
        assert search.quadratic is not None
        guess = PrimalDual(x, search.multipliers, face)
        target = self._projector.solve(search.region.restricted_to(face), search.quadratic.c, guess)
        if target is None or (point := search.evaluate(target.x, f)) is None or not point.f < f:
            return None
        return Move(point, "scaled", 1.0, target.y)

    @cached_property
    def _projector(self) -> ConvexSolver:
        return convex_solver(self.search.context, self.hessian.kkt)

    def indefinite_step(self, face: Sides, g: Vector) -> Move | None:
        sigma, u = self.hessian.leftmost(face)
        if not self.is_negative(sigma):
            return self.face_search.follow(self.hessian.solve(scaled(g, -1.0)), "regular")  # (2.11)
        u = (sigma if u.dot(g) > 0 else -sigma) * u  # (2.9)
        H = self.hessian.matrix()
        bend = g.dot(H.tdot(g))
        alpha = ALPHA * (min(1.0, g.dot(g) / bend) if bend > 0 else 1.0)
        d, mirrored = u - alpha * g, -u - alpha * g  # (2.10)
        curvature = float(d.dot(H.tdot(d)))
        if len(g) - np.count_nonzero(face) > WALKABLE:
            return self.face_search.follow(d, "curvature", curvature)
        return self._lower_end(d, mirrored) or self.face_search.follow(
            d, "curvature", curvature, project=False
        )

    def _lower_end(self, *directions: Vector) -> Move | None:
        """f is concave along both directions, so take the one whose end on the boundary is lower."""
        search, best = self.search, None
        for d in directions:
            line = Line(search, d)
            if 0 < line.longest < math.inf:
                ceiling = search.point.f + NEWTON.delta * min(line.slope, 0.0) * line.longest
                ceiling = math.nextafter(ceiling if best is None else min(ceiling, best.point.f), -math.inf)
                if point := search.evaluate(line.at(line.longest), ceiling):
                    best = Move(point, "curvature", line.longest)
        return best

    @property
    def sees_curvature(self) -> bool:
        """False where an entry of the Hessian is infinite."""
        return self.hessian.is_exact

    def is_negative(self, curvature: float) -> bool:
        return curvature < -EPSILON_H * min(1.0, self.hessian.system.scale)

    def negative_curvature(self, face: Sides) -> tuple[float, Vector] | None:
        """The leftmost eigenpair on a face, if its eigenvalue is negative beyond rounding."""
        shift = self.hessian.make_convex(face)
        if shift == 0:
            return None
        sigma, u = self.hessian.leftmost(face)
        return (sigma, u) if sigma < -NEGLIGIBLE * self.hessian.system.scale else None


class ModifiedNewtonStep(NewtonStep):
    """Where H is indefinite, the step of H + shift · W, which leans towards the negative curvature.

    Unlike (2.10), it stays a Newton step across the directions in which f is steep and convex. W is the
    diagonal matrix that equilibrates H, so the step does not depend on the variables' units.
    """

    def __init__(self, search: Search) -> None:
        self.search, self.hessian = search, FaceHessian(search, weighted=True)
        # If phase one is a scaled projection, a jammed step is left to it, not to a Euclidean projection.
        self.gives_way = search.quadratic is None or (
            not search.context.is_convex_qp and self.hessian.is_nearly_convex()
        )
        self.face_search = FaceSearch(search, project=not self.gives_way or search.region.m <= 1)

    def step(self) -> Move | None:
        if self.gives_way and self.face_search.jammed:
            self.face_search.jammed = False
            return None
        return super().step()

    def indefinite_step(self, face: Sides, g: Vector) -> Move | None:
        d = self.hessian.solve(scaled(g, -1.0))
        return self.face_search.follow(d, "regular", dot(d, self.hessian.matrix().tdot(d)))
