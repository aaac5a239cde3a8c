from solver.arrays import Vector
from solver.clock import Clock
from solver.linalg.factor import Factor
from solver.linalg.sparse import Sparse
from solver.linalg.symbolic import Symbolic

class LDL(Factor):
    pattern: Symbolic
    def __init__(self, graph: Sparse, pattern: Symbolic, clock: Clock) -> None: ...
    def update(self, vector: Vector, alpha: float) -> bool: ...
