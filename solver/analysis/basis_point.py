"""A point of a polyhedron, prepared for pivoting: equilibrated, and exactly on its active sides."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.constants import FEASIBLE, NEAR_SIDE
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron
from solver.model.problem import Problem, all_sides
from solver.scaling.equilibration import equilibrate

Mask = NDArray[np.bool_]


class Placed(NamedTuple):
    region: Polyhedron
    values: Vector  # (x, Ax)
    sizes: Vector

    def unscaled(self, values: Vector) -> Vector:
        """Equilibrated values, clipped to their sides and converted back to the caller's units."""
        region = self.region
        return np.minimum(np.maximum(values[: region.size], region.lower), region.upper) / region.unit


def place(problem: Problem, x: Vector, y: Vector) -> Placed:
    """A solution with its row duals, in the model's polyhedron."""
    A, n = problem.matrix, problem.n
    lower, upper = all_sides(problem)
    region, values, sizes = placed = scaled(A, lower, upper, np.concatenate((x, A.dot(x))))
    rows, low, high = values[n:], region.lower[n:], region.upper[n:]
    side = np.where(rows - low <= high - rows, low, high)
    # Near x = 0 a row's terms are only rounding, so its size counts as at least 1, as in the verifier.
    reach = np.where(y != 0, NEAR_SIDE * np.maximum(sizes[n:], region.unit[n:]), FEASIBLE * sizes[n:])
    np.copyto(rows, side, where=np.minimum(rows - low, high - rows) <= reach)
    return placed


def scaled(A: Sparse, lower: Vector, upper: Vector, values: Vector, kinds: Mask | None = None) -> Placed:
    """Equilibrate. A size is at least the typical one, taken separately for each of the two `kinds`."""
    region = equilibrate(A, lower, upper, Sparse.zero(A.columns, A.columns))
    values = values * region.unit
    x = values[: region.n]
    terms = np.concatenate((np.abs(x), region.A.absolute_dot(x)))
    usual = (
        typical(terms) if kinds is None else np.where(kinds, *(typical(terms[k]) for k in (kinds, ~kinds)))
    )
    return Placed(region, values, np.maximum(terms, usual))


def typical(sizes: Vector) -> float:
    """The squared mean square root of the nonzero sizes, which a few large ones do not dominate."""
    return float(np.sqrt(sizes).sum() / max(np.count_nonzero(sizes), 1)) ** 2
