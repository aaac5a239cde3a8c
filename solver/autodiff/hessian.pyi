from solver.arrays import Vector
from solver.autodiff.tape import Tape
from solver.linalg.sparse import Sparse

class Hessian:
    entries: int
    def __init__(self, tape: Tape, entry_limit: int, work_limit: float) -> None: ...
    def at(self, x: Vector, weights: Vector | None = None) -> Sparse: ...
