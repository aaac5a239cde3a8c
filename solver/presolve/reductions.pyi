from solver.arrays import Vector
from solver.clock import Clock
from solver.linalg.sparse import Sparse
from solver.presolve.postsolve import PostsolveStack

class Contradiction(Exception):
    multipliers: Vector
    def __init__(self, multipliers: Vector | None) -> None: ...

class Presolver:
    def __init__(
        self, A: Sparse, lower: Vector, upper: Vector, Q: Sparse | None, c: Vector | None, clock: Clock
    ) -> None: ...
    def run(self) -> bool: ...
    def reduced(self) -> tuple[PostsolveStack, Sparse, Vector, Vector, Sparse | None, Vector, float]: ...
