from solver.arrays import Indices, Sides
from solver.clock import Clock
from solver.linalg.sparse import Sparse

def minimum_degree(
    graph: Sparse, clock: Clock, first: Sides | None = None, most_flops: float = ...
) -> tuple[Indices | None, float]: ...
