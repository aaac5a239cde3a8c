from solver.arrays import Vector
from solver.clock import Clock
from solver.linalg.sliced import Sliced
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron

class HalpernPDHG:
    z: Vector
    anchor: Vector
    image: Vector
    before: Vector
    steps: Vector
    rows: Sliced
    count: int
    def __init__(self, region: Polyhedron, H: Sparse, cost: Vector, clock: Clock) -> None: ...
    def advance(self, iterations: int) -> None: ...
