from solver.arrays import Vector
from solver.linalg.sparse import Sparse

class Sliced:
    columns: int
    def __init__(self, A: Sparse) -> None: ...
    def tdot(self, y: Vector) -> Vector: ...
