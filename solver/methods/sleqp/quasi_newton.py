"""A limited-memory BFGS matrix with Powell's damping, which stays positive definite on any Lagrangian."""

import math
from collections import deque

import numpy as np

from solver.arrays import Vector

MEMORY = 20  # pairs (s, y) that are kept
DAMPING = 0.2  # the least share of the matrix's curvature along a step that an update leaves


class DampedBFGS:
    """B = γI + Σ (bᵢbᵢᵀ − aᵢaᵢᵀ), the unrolled form of Nocedal and Wright's Procedure 7.6."""

    def __init__(self, n: int) -> None:
        self._pairs: deque[tuple[Vector, Vector]] = deque(maxlen=MEMORY)
        self._gamma, self._terms, self._signs = 1.0, np.zeros((0, n)), np.zeros(0)

    def product(self, v: Vector) -> Vector:
        return self._gamma * v + (self._signs * (self._terms @ v)) @ self._terms

    def update(self, s: Vector, y: Vector) -> None:
        """Update with a step s and the change y of the gradient along it."""
        image = self.product(s)
        modelled, measured = float(s.dot(image)), float(s.dot(y))
        if not (modelled > 0 and math.isfinite(modelled + y.dot(y))):
            return
        if measured < DAMPING * modelled:
            share = (1 - DAMPING) * modelled / (modelled - measured)
            y = share * y + (1 - share) * image
        self._pairs.append((s, y))
        self._gamma = math.sqrt(y.dot(y) / s.dot(s))
        self._unroll()

    def _unroll(self) -> None:
        self._terms = np.zeros((2 * len(self._pairs), self._terms.shape[1]))
        self._signs = np.tile([1.0, -1.0], len(self._pairs))
        for k, (s, y) in enumerate(self._pairs):
            image = self.product(s)
            if min(s.dot(image), s.dot(y)) > 0:
                self._terms[2 * k], self._terms[2 * k + 1] = (
                    y / math.sqrt(s.dot(y)),
                    image / math.sqrt(s.dot(image)),
                )
