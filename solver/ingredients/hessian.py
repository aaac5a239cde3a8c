"""The Hessian at the search's point, and its factorization on a face."""

import math
from itertools import islice

import numpy as np

from solver.arrays import Sides, Vector
from solver.constants import EPSILON, HUGE, LANCZOS_ACCURACY, LANCZOS_STEPS
from solver.ingredients.inertia import SHIFT_GROWTH, InertiaCorrection
from solver.ingredients.search import Search
from solver.linalg.face import NewtonSystem
from solver.linalg.kkt import KKT
from solver.linalg.lanczos import generic_vector, leftmost_eigenpair
from solver.linalg.sparse import Sparse
from solver.linalg.vectors import dot

SLIGHT_SHIFT = 1e-3  # relative to the equilibrated H; it covers the rounding of typed data
SHIFT_DECAY = 4.0  # the first trial shift is the last successful one over this


class FaceHessian:
    kkt: KKT
    system: NewtonSystem

    def __init__(self, search: Search, weighted: bool = False) -> None:
        """If `weighted`, H is shifted by a multiple of the diagonal matrix that equilibrates it, not I."""
        self.search, self.weighted = search, weighted
        self._H: Sparse | None = None
        self._at: Vector | None = None
        self._inertia = InertiaCorrection(EPSILON, SHIFT_DECAY)
        self.is_exact = True
        if search.quadratic is not None:
            self._H = search.context.evaluator.hessian(search.quadratic.c)  # the same at any point
            self.kkt = search.projector.quadratic_system(self._H)[0]
            self.system = NewtonSystem(search.region.A, self.kkt)

    def _adopt(self, H: Sparse) -> None:
        if self._H is None or H.indices is not self._H.indices:
            self.kkt = self.search.projector.system(H)
            self.system = NewtonSystem(self.search.region.A, self.kkt)
        self._H = H

    def matrix(self) -> Sparse:
        """∇²f(x). An entry that is not finite, as on the edge of the domain, counts as zero."""
        search = self.search
        if search.quadratic is None and self._at is not search.point.x:
            H, self._at = search.context.evaluator.hessian(search.point.x), search.point.x
            self.is_exact = math.isfinite(dot(H.data, H.data))
            if not self.is_exact:
                x, _, g, face = search.point
                inward = face[: len(x)] * (g - search.region.A.tdot(search.multipliers)) > 0
                search.context.evaluator.note_infinite_slopes(
                    int(np.count_nonzero(inward & ~(H.diagonal() < HUGE)))
                )
                H = H.with_data(np.where(abs(H.data) < HUGE, H.data, 0.0))
            self._adopt(H)
        assert self._H is not None
        return self._H

    def factorize(self, face: Sides, shift: float) -> bool:
        """Factor H + shift · I on the face, and return whether it is positive semidefinite there."""
        H, self._face = self.matrix(), face
        convex = self.search.context.is_convex_qp and shift == 0
        return self.system.factorize(face, H, shift, convex, self.weighted and not convex)

    def make_convex(self, face: Sides) -> float:
        """Factor H + shift · I with a shift that is just large enough, and return that: 0 if H will do."""
        if self.factorize(face, 0.0):
            return 0.0
        scale, shift = 1.0 if self.weighted else self.system.scale, 0.0
        for shift in islice(
            self._inertia.shifts(scale, SHIFT_GROWTH * scale * self.search.region.n), 1, None
        ):
            if self.factorize(face, shift):
                break
        self._inertia.accept(shift)
        return shift

    def is_nearly_convex(self) -> bool:
        """Whether a small shift makes H convex in all directions, as rounded data often needs."""
        self.kkt.set_hessian(self.matrix(), SLIGHT_SHIFT, weighted=True)
        return self.kkt.hessian_is_semidefinite()

    def solve(self, v: Vector) -> Vector:
        d = self.system.solve(v)
        # With weights of many magnitudes, the solve satisfies the active rows only loosely.
        return self.search.null_space.project(self._face, d) if self.weighted and self.search.region.m else d

    def leftmost(self, face: Sides) -> tuple[float, Vector]:
        """The leftmost eigenpair on the face, by Lanczos on the inverse of what is factored."""
        start = self.solve(generic_vector(self.search.region.n))
        if not start.any():
            return 0.0, start
        steps = min(LANCZOS_STEPS, len(start))
        _, u = leftmost_eigenpair(lambda v: -self.solve(v), start, steps, LANCZOS_ACCURACY)
        u = self.search.null_space.project(face, u)
        return float(u.dot(self.matrix().tdot(u))), u
