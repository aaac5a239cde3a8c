from solver.arrays import Vector
from solver.linalg.sparse import Sparse

def entries_on(pattern: Sparse, matrix: Sparse) -> Vector: ...
