from solver.clock import Clock
from solver.linalg.sparse import Sparse
from solver.qp.projection.dual_active_set import DualActiveSet

class Knapsack(DualActiveSet):
    def __init__(self, A: Sparse, clock: Clock) -> None: ...
