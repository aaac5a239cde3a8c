from solver.arrays import Indices
from solver.linalg.sparse import Sparse
from solver.clock import Watch

class Symbolic:
    size: int
    entries: int
    stored: int
    flops: float
    def __init__(self, graph: Sparse, order: Indices, watch: Watch) -> None: ...
    def order(self) -> Indices: ...

class Supernodes(Symbolic):
    supernodes: int
