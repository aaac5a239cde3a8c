from solver.arrays import Vector
from solver.clock import Clock
from solver.linalg.kkt import KKT
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron

class DualActiveSet:
    steps: int
    def __init__(self, A: Sparse, kkt: KKT, clock: Clock) -> None: ...
    def project(
        self, region: Polyhedron, point: Vector, multipliers: Vector, budget: float
    ) -> tuple[Vector, Vector] | None: ...
