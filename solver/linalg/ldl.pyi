from solver.arrays import Vector
from solver.linalg.factor import Factor
from solver.linalg.sparse import Sparse
from solver.linalg.symbolic import Symbolic
from solver.clock import Watch

class LDL(Factor):
    pattern: Symbolic
    def __init__(self, graph: Sparse, pattern: Symbolic, watch: Watch) -> None: ...
    def update(self, vector: Vector, alpha: float) -> bool: ...
