"""Newton steps on a face from Hessian-vector products alone: NLCO-CG, Algorithm 4.1 of the NPASA paper."""

import math

import numpy as np

from solver.arrays import Sides, Vector
from solver.linalg.lanczos import generic_vector, leftmost_eigenpair
from solver.steps.face_search import FaceSearch
from solver.steps.newton import EPSILON_H
from solver.steps.search import Move, Search

FORCING = 0.01  # the largest ξ of (4.36); it falls with √e(x), for superlinear convergence
STEPS_PER_DIMENSION, MOST_STEPS = 4, 2000
LANCZOS_STEPS, LANCZOS_ACCURACY = 40, 1e-2


class TruncatedNewtonStep:
    def __init__(self, search: Search) -> None:
        self.search, self.face_search = search, FaceSearch(search)

    def product(self, v: Vector) -> Vector:
        return self.search.run.hessian_product(self.search.point.x, v)

    def step(self) -> Move | None:
        d, curvature = self._conjugate_gradients()
        return self.face_search.follow(d, "newton-cg" if curvature > 0 else "curvature", curvature)

    def _conjugate_gradients(self) -> tuple[Vector, float]:
        """An approximate solution of (4.35) or a descent direction of nonpositive curvature, and dᵀHd."""
        search, g = self.search, self.search.projected_gradient
        p, residual, squared = np.zeros(len(g)), -g, float(g.dot(g))
        target = squared * min(FORCING**2, search.local_error)
        direction = residual
        for k in range(min(STEPS_PER_DIMENSION * len(g), MOST_STEPS)):
            search.run.watch.tick()
            image = self.product(direction)
            curvature = float(direction.dot(image))
            if not 0 < curvature < math.inf:
                if not curvature <= 0:
                    return (p, 1.0) if k else (direction, 0.0)
                # As far along it as Newton would go were the curvature positive. It is conjugate to p.
                length = squared / -curvature if curvature < 0 else 1.0
                return p + length * direction, min(0.0, length**2 * curvature - float(g.dot(p)))
            length = squared / curvature
            p = p + length * direction
            residual = search.project_on_face(residual - length * image)
            squared, before = float(residual.dot(residual)), squared
            if squared <= target:
                break
            direction = residual + squared / before * direction
        return p, 1.0

    def negative_curvature(self, face: Sides) -> tuple[float, Vector] | None:
        """The leftmost eigenpair on a face, if Lanczos finds its eigenvalue negative."""
        search = self.search

        def reduced_hessian(v: Vector) -> Vector:
            search.run.watch.tick()
            return search.null_space.project(face, self.product(search.null_space.project(face, v)))

        start = search.null_space.project(face, generic_vector(search.region.n))
        if start.dot(start) < 1e-16:
            return None
        sigma, u = leftmost_eigenpair(reduced_hessian, start, min(LANCZOS_STEPS, len(start)), LANCZOS_ACCURACY)
        return (sigma, search.null_space.project(face, u)) if sigma < -EPSILON_H else None
