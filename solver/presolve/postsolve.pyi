from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector

class PostsolveStack:
    kept_columns: NDArray[np.intp]
    kept_rows: NDArray[np.intp]
    def __init__(self, n: int, m: int) -> None: ...
    def reduce_point(self, x: Vector) -> Vector: ...
    def reduce_duals(self, y: Vector) -> Vector: ...
    def restore(
        self,
        reduced_x: Vector,
        reduced_y: Vector,
        gradient: Callable[[Vector], Vector] | None,
        interior: bool = False,
    ) -> tuple[Vector, Vector]: ...
    def restore_certificate(self, reduced_y: Vector) -> Vector: ...
