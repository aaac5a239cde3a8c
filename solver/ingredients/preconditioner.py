"""Genlin's preconditioner: a diagonal matrix, corrected by one BFGS update along the last step."""

import math

import numpy as np

from solver.arrays import Vector
from solver.constants import HALF_DIGITS
from solver.ingredients.search import Search
from solver.linalg.face import NewtonSystem
from solver.linalg.sparse import Sparse
from solver.linalg.truncated_cg import Operator


class SecantPreconditioner:
    def __init__(self, search: Search) -> None:
        self.search = search
        steps = np.arange(search.region.n + 1, dtype=np.int32)
        self._identity = Sparse(search.region.n, search.region.n, steps, steps[:-1], np.ones(search.region.n))
        self._system: NewtonSystem | None = None

    def inverse(self) -> Operator:
        """An approximate inverse of the Hessian on the face of the search's point, which maps y to s."""
        search = self.search
        s = search.project_on_face(search.point.x - search.previous.x)
        y = search.project_on_face(search.point.g - search.previous.g)
        sy, base = float(s.dot(y)), self._inverse_diagonal()
        if not sy > HALF_DIGITS * math.sqrt(s.dot(s) * y.dot(y)):
            return base or (lambda r: r)
        spectral = s.dot(s) / sy

        def updated(r: Vector) -> Vector:
            along = s.dot(r) / sy
            z = spectral * (r - along * y) if base is None else base(r - along * y)
            return z + (along - y.dot(z) / sy) * s

        return updated

    def _inverse_diagonal(self) -> Operator | None:
        """Solves with |diag H| on the face. None where H is not given as a matrix, or that is zero."""
        search, (x, _, _, face) = self.search, self.search.point
        if not search.context.model.objective.hessian_entries:
            return None
        H = search.context.evaluator.hessian(x) if search.quadratic is None else search.quadratic.H
        diagonal = abs(H.diagonal())
        diagonal = np.where((face[: len(x)] == 0) & (diagonal < math.inf), diagonal, 0.0)
        if not diagonal.any():
            return None
        diagonal = np.maximum(diagonal, HALF_DIGITS * diagonal.max())
        if not face[len(x) :].any():
            return lambda r: r / diagonal
        D = self._identity.with_data(diagonal)
        self._system = self._system or NewtonSystem(search.region.A, search.projector.system(D))
        self._system.factorize(face, D, 0.0, True)
        return self._system.solve
