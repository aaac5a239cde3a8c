import numpy as np
from numpy.typing import NDArray

from solver.arrays import Sides, Vector
from solver.linalg.sparse import Sparse

def distances_to_sides(
    x: Vector, activities: Vector, lower: Vector, upper: Vector, weights: Vector
) -> tuple[float, Vector, Vector]: ...
def normalize_rows(J: Sparse) -> tuple[Vector, Sparse]: ...
def held_at_vertex(
    step: Vector,
    normals: Sparse,
    to_lower: Vector,
    to_upper: Vector,
    nonbasic: NDArray[np.bool_],
    equalities: NDArray[np.bool_],
    violated: Sides,
    tolerance: float,
) -> Sides: ...
def clip_to_signs(
    multipliers: Vector,
    gradient: Vector,
    normals: Sparse,
    held: Sides,
    equalities: NDArray[np.bool_],
    tolerance: float,
) -> bool: ...
