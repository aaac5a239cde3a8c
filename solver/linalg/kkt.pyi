from solver.arrays import Vector
from solver.linalg.choice import Analysis
from solver.linalg.factor import Factor
from solver.linalg.sparse import Sparse
from solver.clock import Watch

class KKT:
    n: int
    m: int
    size: int
    H: Sparse
    graph: Sparse
    factor: Factor
    analysis: Analysis
    factorizations: int
    precise: bool
    def __init__(self, H: Sparse, A: Sparse, watch: Watch, like: KKT | None = None) -> None: ...
    def set_precise(self, precise: bool) -> int: ...
    def set_hessian(self, H: Sparse, shift: float = 0.0, weighted: bool = False) -> None: ...
    def adopt_metric(self, x: Vector) -> Vector: ...
    def hessian_is_semidefinite(self) -> bool: ...
