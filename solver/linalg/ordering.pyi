from solver.arrays import Indices, Sides
from solver.linalg.sparse import Sparse
from solver.clock import Watch

def minimum_degree(
    graph: Sparse, watch: Watch, first: Sides | None = None, most_flops: float = ...
) -> tuple[Indices | None, float]: ...
