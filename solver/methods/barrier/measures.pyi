import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.linalg.sparse import Sparse

def theta(c: Vector, v: Vector, curved: NDArray[np.bool_]) -> float: ...
def largest_violation(c: Vector, lower: Vector, upper: Vector, weights: Vector) -> float: ...
def largest_drift(
    change: Vector, step: Vector, residual: Vector, rows: NDArray[np.intp], least_terms: Vector
) -> float: ...
def note_steep_sides(
    H: Sparse,
    weight: float,
    owners: NDArray[np.intp],
    distances: Vector,
    earlier: Vector,
    bends: Vector,
    steep: NDArray[np.bool_],
) -> None: ...
