from solver.arrays import Vector
from solver.clock import Clock
from solver.linalg.choice import Analysis
from solver.linalg.factor import Factor
from solver.linalg.sparse import Sparse

class KKT:
    n: int
    m: int
    size: int
    H: Sparse
    graph: Sparse
    factor: Factor
    analysis: Analysis
    factorizations: int
    is_double_double: bool
    def __init__(
        self,
        H: Sparse,
        A: Sparse,
        clock: Clock,
        like: KKT | None = None,
        most_flops: float = ...,
        order: object = None,
    ) -> None: ...
    def set_double_double(self, wanted: bool) -> int: ...
    def set_hessian(self, H: Sparse, shift: float = 0.0, weighted: bool = False) -> None: ...
    def adopt_metric(self, x: Vector) -> Vector: ...
    def hessian_is_semidefinite(self) -> bool: ...
