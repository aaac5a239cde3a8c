"""The limited-memory BFGS matrix B = θI − VᵀMV (Byrd, Nocedal and Schnabel, 1994), and its model in a box."""

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.constants import DEPENDENT

MEMORY = 10  # pairs (s, y) that are kept
ROUNDS = 4  # of the primal-dual active set method on the model
FEW = 0.1  # the share of the variables up to which a change of face corrects the Gram matrix


class CompactBFGS:
    """Row 2k of V is a gradient change y / ‖s‖, and row 2k + 1 its step s / ‖s‖."""

    def __init__(self, n: int) -> None:
        self._V, self._free = np.zeros((2 * MEMORY, n)), np.ones(n, bool)
        self._gram, self._free_gram = np.zeros((2, 2 * MEMORY, 2 * MEMORY))  # VVᵀ: all and free columns
        self._born, self.count = np.zeros(MEMORY, int), 0

    def remember(self, s: Vector, y: Vector) -> None:
        length, sy, yy = np.sqrt(s.dot(s)), s.dot(y), y.dot(y)
        if not sy > DEPENDENT * length * np.sqrt(yy):
            return
        slot, self.count, self._theta = self.count % MEMORY, self.count + 1, yy / sy
        V, pair, self._born[slot] = (
            self._V[: 2 * min(self.count, MEMORY)],
            slice(2 * slot, 2 * slot + 2),
            self.count,
        )
        V[pair] = y / length, s / length
        products = V @ np.concatenate((V[pair], V[pair] * self._free)).T
        for gram, part in ((self._gram, products[:, :2]), (self._free_gram, products[:, 2:])):
            gram[: len(V), pair], gram[pair, : len(V)] = part, part.T

    def step(self, g: Vector, below: Vector, above: Vector, free: NDArray[np.bool_]) -> Vector:
        """Approximately min gᵀd + ½dᵀBd with below ≤ d ≤ above, by primal-dual active sets."""
        k = 2 * min(self.count, MEMORY)
        V, theta, middle = self._V[:k], self._theta, self._inverse_middle(k)
        descent = g / -theta
        plain = descent * free  # the step without the pairs, and those of the variables that are not free
        image = V @ plain
        for _ in range(ROUNDS):
            self._move_to(free, V)
            d = (np.linalg.solve(middle - self._free_gram[:k, :k] / theta, image) / theta) @ V
            d += descent  # each variable's best step, given those of the others
            clipped = np.minimum(np.maximum(d, below), above)
            now_free = clipped == d
            if np.array_equal(now_free, free):
                break
            free, before, plain = now_free, plain, np.where(now_free, descent, clipped)
            changed = np.flatnonzero(plain != before)
            is_few = len(changed) <= FEW * len(g)
            image = image + V[:, changed] @ (plain - before)[changed] if is_few else V @ plain
        return clipped

    def _inverse_middle(self, k: int) -> Vector:
        gram, born, middle = self._gram[:k, :k], self._born[: k // 2], np.zeros((k, k))
        sy = gram[1::2, ::2]
        middle[::2, ::2], middle[1::2, 1::2] = -np.diag(sy.diagonal()), gram[1::2, 1::2] / self._theta
        middle[1::2, ::2] = sy * (born[:, None] > born) / self._theta
        middle[::2, 1::2] = middle[1::2, ::2].T
        return middle

    def _move_to(self, free: NDArray[np.bool_], V: Vector) -> None:
        changed, gram = np.flatnonzero(free != self._free), self._free_gram[: len(V), : len(V)]
        if len(changed) > FEW * len(free):
            gram[:] = (part := V[:, free]) @ part.T
        elif len(changed):
            gram += ((part := V[:, changed]) * np.where(free[changed], 1.0, -1.0)) @ part.T
        self._free = free
