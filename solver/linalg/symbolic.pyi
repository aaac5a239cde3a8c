from solver.arrays import Indices
from solver.linalg.sparse import Sparse
from solver.watch import Watch

class Symbolic:
    size: int
    supernodes: int
    entries: int
    flops: float
    def __init__(self, graph: Sparse, order: Indices, watch: Watch, supernodal: bool) -> None: ...
    def order(self) -> Indices: ...
