"""An extreme eigenpair of a symmetric operator, by Lanczos's method with full reorthogonalization."""

import math
from collections.abc import Callable

import numpy as np

from solver.arrays import Vector
from solver.constants import DEPENDENT

CHECK_EVERY = 4  # steps between looks at the Ritz pair


def generic_vector(n: int) -> Vector:
    """A fixed vector that no symmetry of a model makes orthogonal to an eigenvector."""
    return np.sin(np.arange(1.0, n + 1) ** 2)


def leftmost_eigenpair(
    operator: Callable[[Vector], Vector], start: Vector, most_steps: int, accuracy: float
) -> tuple[float, Vector]:
    """The least eigenvalue and its unit eigenvector, to a residual of `accuracy` times the value."""
    basis, T = np.empty((most_steps, len(start))), np.zeros((most_steps, most_steps))
    w, length, size = start, math.sqrt(start.dot(start)), 0.0
    for k in range(most_steps):
        basis[k] = w / length
        w = operator(basis[k].copy())
        if not math.isfinite(w.dot(w)):
            return math.nan, basis[k]
        for _ in range(2):
            along = basis[: k + 1] @ w
            w = w - along @ basis[: k + 1]
            T[k, : k + 1] += along
        length, size = math.sqrt(w.dot(w)), max(size, abs(T[k, k]), length if k else 0.0)
        ended = length <= DEPENDENT * size or k + 1 == most_steps
        if ended or (k + 1) % CHECK_EVERY == 0:
            values, vectors = np.linalg.eigh(T[: k + 1, : k + 1])
            if ended or length * abs(vectors[k, 0]) <= accuracy * abs(values[0]):
                break
    return float(values[0]), vectors[:, 0] @ basis[: k + 1]


def krylov_model(
    operator: Callable[[Vector], tuple[Vector, Vector]],
    project: Callable[[Vector], Vector],
    start: Vector,
    most_steps: int,
) -> tuple[Vector, Vector]:
    """The Ritz values, from the least, and their vectors as rows, in the subspace that `project` maps onto.

    `operator` returns the vector that it has used, as rounding may change it, and that vector's image.
    Where the Krylov space stops growing, it goes on from a generic vector.
    """
    n = len(start)
    basis, images = np.zeros((most_steps, n)), np.zeros((most_steps, n))
    w, k, is_generic = start, 0, False
    while k < most_steps:
        size, w = math.sqrt(w.dot(w)), project(w)
        for _ in range(2):
            w = w - (basis[:k] @ w) @ basis[:k]
        if (length := math.sqrt(w.dot(w))) > DEPENDENT * size:
            v, w = operator(project(w / length))
            along = basis[:k] @ v
            v, image = v - along @ basis[:k], w - along @ images[:k]
            if (length := math.sqrt(v.dot(v))) > 0.5 and math.isfinite(w.dot(w)):
                basis[k], images[k], k, is_generic = v / length, image / length, k + 1, False
                continue
        if is_generic:
            break
        w, is_generic = np.roll(generic_vector(n), k), True
    T = basis[:k] @ images[:k].T
    values, vectors = np.linalg.eigh((T + T.T) / 2)
    return values, vectors.T @ basis[:k]
