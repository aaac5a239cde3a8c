from solver.arrays import Indices
from solver.clock import Clock
from solver.linalg.sparse import Sparse

def condensed_graph(graph: Sparse, rest: Indices, most_entries: float, clock: Clock) -> Indices | None: ...
