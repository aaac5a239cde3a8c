from typing import Any

from solver.arrays import Vector
from solver.autodiff.tape import Tape
from solver.linalg.sparse import Sparse

class Jacobian:
    def __init__(self, tape: Tape, entry_limit: int, work_limit: float) -> None: ...
    def at(self, x: Vector) -> Sparse: ...

class NodeGradients:
    values: Vector
    def __init__(self, tape: Tape, nodes: Any, entry_limit: int, work_limit: float) -> None: ...
    def of(self, nodes: Any) -> Sparse: ...
