import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.linalg.kkt import KKT
from solver.linalg.sparse import Sparse

class PrimalDual:
    scale: Vector
    def __init__(self, kkt: KKT, H: Sparse, J: Sparse) -> None: ...
    def load(self, H: Sparse, J: Sparse) -> None: ...
    def factorize(
        self, diagonal: Vector, present: NDArray[np.bool_], proximal: float, kept: NDArray[np.bool_] | None
    ) -> bool: ...
    def solve(self, b: Vector, accuracy: float = ...) -> tuple[Vector, float]: ...
