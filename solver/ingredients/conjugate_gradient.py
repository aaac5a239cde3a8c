"""Limited-memory CG_DESCENT on a face (Hager and Zhang, 2013), in the stable form (12) of the PASA paper.

When the gradient falls into the span of the last few steps, orthogonality is lost. The method then
minimizes over that subspace by BFGS, and leaves it with a step that BFGS's matrix preconditions.
"""

import math

import numpy as np

from solver.arrays import Vector
from solver.constants import F_NOISE, HALF_DIGITS, TINY
from solver.ingredients.line_search import WOLFE, Line, Trial
from solver.ingredients.search import Move, Point, Search
from solver.linalg.vectors import dot, minus, norm, scaled

MEMORY = 11  # steps that span the subspace; CG_DESCENT's default
ENTER, LEAVE = 1e-3, 0.9  # dist(g, subspace) / ‖g‖ at which the subspace is entered and left
ETA = 1.0  # of formula (11)
TRUNCATION = 0.4  # β is at least this times dᵀg / dᵀd
PROBE = 0.1  # the share of the last step at which f is sampled to fit the first trial


class ConjugateGradient:
    _gradient: Vector  # on the face, at the last point
    _y: Vector  # the change of the projected gradient over the last step
    _length: float  # of the last step

    def __init__(self, search: Search) -> None:
        self.search = search
        n = search.region.n
        self._steps, self._changes = np.zeros((MEMORY, n)), np.zeros((MEMORY, n))  # s and y, over ‖s‖
        self._gram = np.zeros((MEMORY, MEMORY))
        self._reached: Point | None = None
        self._scale = math.nan  # sᵀy / yᵀy: a step length for the gradient
        self._restart()

    def _restart(self) -> None:
        self._count = 0
        self._subspace: Subspace | None = None
        self._D: Vector | None = None

    def step(self) -> Move | None:
        search = self.search
        if search.point is not self._reached or search.face_grew():
            self._restart()
        else:
            self._remember(
                minus(search.point.x, search.previous.x), minus(search.projected_gradient, self._gradient)
            )
        trial = self._search()
        if trial is None and self._D is not None:
            self._restart()
            trial = self._search()
        if trial is None or trial.point is None:
            return None
        self._reached, self._gradient, self._length = trial.point, search.projected_gradient, trial.s
        return Move(trial.point, "cg" if self._subspace is None else "subspace", trial.s)

    def _search(self) -> Trial | None:
        search, g = self.search, self.search.projected_gradient
        restarted = self._D is None
        self._D, is_quasi_newton = self._direction(g)
        line = Line(search, search.project_on_face(self._D) if search.region.m else self._D)
        if is_quasi_newton or search.quadratic is not None:
            return line.minimize(1.0, WOLFE)
        if not self._scale > 0:
            return line.minimize(0.01 * (1 + abs(search.point.x).max()) / max(abs(g).max(), TINY), WOLFE)
        return line.minimize(_fitted_step(line, self._scale if restarted else self._length), WOLFE)

    def _direction(self, g: Vector) -> tuple[Vector, bool]:
        """D of (12), and whether it is a quasi-Newton direction, whose natural step is 1."""
        if self._D is None:
            return scaled(g, -1.0), False
        if self._subspace is None and self._count > 1 and self._distance(g) <= ENTER:
            oldest_first = np.arange(max(0, self._count - MEMORY), self._count) % MEMORY
            self._subspace = Subspace(self._steps[oldest_first], self._changes[oldest_first], self._scale)
        if (subspace := self._subspace) is None:
            return minus(scaled(self._D, self._beta(g, self._D, self._y)), g), False
        if subspace.distance(g) < LEAVE:
            return -subspace.solve(g), True
        self._subspace, self._count = None, 0
        return -subspace.precondition(g, self._scale), True

    def _beta(self, g: Vector, d: Vector, y: Vector) -> float:
        """Formula (11), truncated as in CG_DESCENT."""
        dy = dot(d, y)
        if not dy > 0:
            return 0.0
        beta = (dot(y, g) - ETA * dot(y, y) * dot(d, g) / dy) / dy
        return max(beta, TRUNCATION * dot(d, self._gradient) / max(dot(d, d), TINY))

    def _remember(self, s: Vector, y: Vector) -> None:
        self._y, length = y, norm(s)
        if (sy := dot(s, y)) > 0:
            self._scale = sy / max(dot(y, y), TINY)
        if self._subspace is not None:
            self._subspace.update(s, y)
        elif length > 0:
            slot = self._count % MEMORY
            self._steps[slot], self._changes[slot] = s / length, y / length
            self._gram[slot] = self._gram[:, slot] = self._steps @ self._steps[slot]
            self._gram[slot, slot] += HALF_DIGITS**1.5
            self._count += 1

    def _distance(self, g: Vector) -> float:
        k = min(self._count, MEMORY)
        along = self._steps[:k] @ g
        return math.sqrt(max(0.0, 1 - along.dot(np.linalg.solve(self._gram[:k, :k], along)) / g.dot(g)))


class Subspace:
    """An orthonormal basis of some steps, and BFGS's inverse Hessian in that basis."""

    def __init__(self, steps: Vector, changes: Vector, scale: float) -> None:
        _, sizes, directions = np.linalg.svd(steps, full_matrices=False)
        self.basis = directions[sizes > HALF_DIGITS]
        self.inverse = scale * np.eye(len(self.basis))
        for s, y in zip(steps, changes, strict=True):
            self.update(s, y)

    def update(self, s: Vector, y: Vector) -> None:
        s, y = self.basis @ s, self.basis @ y
        if (sy := s.dot(y)) > 0:
            image = self.inverse @ y
            half = np.outer(s, ((1 + y.dot(image) / sy) / 2 * s - image) / sy)
            self.inverse += half + half.T

    def distance(self, g: Vector) -> float:
        inside = self.basis @ g
        return math.sqrt(max(0.0, 1 - inside.dot(inside) / g.dot(g)))

    def solve(self, g: Vector) -> Vector:
        return (self.inverse @ (self.basis @ g)) @ self.basis

    def precondition(self, g: Vector, scale: float) -> Vector:
        return self.solve(g) + scale * (g - (self.basis @ g) @ self.basis)


def _fitted_step(line: Line, last: float) -> float:
    """The minimizer of the quadratic through one sample of f, which makes the search nearly exact."""
    s = min(PROBE * last, line.longest)
    bend = line.value(s) - line.origin.f - s * line.slope
    if F_NOISE * abs(line.origin.f) < bend < math.inf:
        return -line.slope * s * s / (2 * bend)
    return 2 * last
