from solver.linalg.sparse import Sparse
from solver.projection.dual_active_set import DualActiveSet
from solver.watch import Watch

class Knapsack(DualActiveSet):
    def __init__(self, A: Sparse, watch: Watch) -> None: ...
