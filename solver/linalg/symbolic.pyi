from solver.arrays import Indices
from solver.clock import Clock
from solver.linalg.sparse import Sparse

class Symbolic:
    size: int
    entries: int
    stored: int
    flops: float
    def __init__(self, graph: Sparse, order: Indices, clock: Clock) -> None: ...
    def order(self) -> Indices: ...

class Supernodes(Symbolic):
    supernodes: int
