from solver.linalg.sparse import Sparse
from solver.qp.projection.dual_active_set import DualActiveSet
from solver.clock import Watch

class Knapsack(DualActiveSet):
    def __init__(self, A: Sparse, watch: Watch) -> None: ...
