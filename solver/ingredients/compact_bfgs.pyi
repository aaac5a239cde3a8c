import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector

MEMORY: int

class CompactBFGS:
    count: int
    def __init__(self, n: int) -> None: ...
    def remember(self, step: Vector, change: Vector) -> None: ...
    def step(self, gradient: Vector, below: Vector, above: Vector, free: NDArray[np.bool_]) -> Vector: ...
