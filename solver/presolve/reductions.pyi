from solver.arrays import Vector
from solver.linalg.sparse import Sparse
from solver.presolve.postsolve import Record
from solver.clock import Watch

class Contradiction(Exception):
    multipliers: Vector
    def __init__(self, multipliers: Vector | None) -> None: ...

class Presolver:
    def __init__(
        self, A: Sparse, lower: Vector, upper: Vector, Q: Sparse | None, c: Vector | None, watch: Watch
    ) -> None: ...
    def run(self) -> bool: ...
    def reduced(self) -> tuple[Record, Sparse, Vector, Vector, Sparse | None, Vector, float]: ...
