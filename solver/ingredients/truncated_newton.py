"""Newton steps on a face from Hessian-vector products alone.

Plain, they are NLCO-CG, Algorithm 4.1 of the NPASA paper. Preconditioned, they are Genlin's internal steps.
"""

import math
from collections.abc import Callable

from solver.arrays import Sides, Vector
from solver.constants import FORCING, LANCZOS_ACCURACY, LONGEST_STEP
from solver.ingredients.face_search import FaceSearch
from solver.ingredients.newton import EPSILON_H
from solver.ingredients.search import Move, Search
from solver.linalg.lanczos import generic_vector, leftmost_eigenpair
from solver.linalg.truncated_cg import Operator, reach_radius, truncated_cg

PLAIN_LANCZOS_STEPS = 40  # on H itself, which takes more than on its shifted inverse


class TruncatedNewtonStep:
    sees_curvature = True

    def __init__(self, search: Search, preconditioner: Callable[[], Operator] | None = None) -> None:
        """`preconditioner` makes an approximate inverse of the Hessian on the face of the search's point."""
        self.search, self.face_search, self.preconditioner = search, FaceSearch(search), preconditioner

    def product(self, v: Vector) -> Vector:
        self.search.context.clock.tick()
        return self.search.context.evaluator.hessian_product(self.search.point.x, v)

    def step(self) -> Move | None:
        d, curvature = self._direction()
        if self.preconditioner is not None:  # its solves drift off the active rows, so project again
            d = self.search.project_on_face(d)
        return self.face_search.follow(d, "curvature" if curvature < 0 else "newton-cg", curvature)

    def _direction(self) -> tuple[Vector, float]:
        """An approximate solution of (4.35) or a step along negative curvature, and min(dᵀHd, 0)."""
        search, x, g = self.search, self.search.point.x, self.search.projected_gradient
        tolerance = search.local_error * min(FORCING, math.sqrt(search.local_error))
        radius = LONGEST_STEP * (1 + math.sqrt(x.dot(x)))  # it ends the iteration where H is singular
        precondition = None if self.preconditioner is None else self.preconditioner()
        p, u, curvature = truncated_cg(
            self.product, search.project_on_face, g, tolerance, radius, precondition
        )
        if u is None or not math.isfinite(curvature):
            return (p if p.any() else -g), 0.0
        if curvature > 0:
            return p + reach_radius(p, u, radius) * u, 0.0
        # As far along u as Newton would go were the curvature positive.
        length = g.dot(u) / curvature if curvature < 0 else 1.0
        return p + length * u, min(0.0, float(length * length * curvature - g.dot(p)))

    def negative_curvature(self, face: Sides) -> tuple[float, Vector] | None:
        """The leftmost eigenpair on a face, if Lanczos finds its eigenvalue negative."""
        search = self.search

        def reduced_hessian(v: Vector) -> Vector:
            return search.null_space.project(face, self.product(search.null_space.project(face, v)))

        start = search.null_space.project(face, generic_vector(search.region.n))
        if start.dot(start) < 1e-16:
            return None
        sigma, u = leftmost_eigenpair(
            reduced_hessian, start, min(PLAIN_LANCZOS_STEPS, len(start)), LANCZOS_ACCURACY
        )
        return (sigma, search.null_space.project(face, u)) if sigma < -EPSILON_H else None
