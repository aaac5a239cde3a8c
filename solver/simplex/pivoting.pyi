from collections.abc import Callable

from solver.arrays import Sides, Vector
from solver.clock import Clock
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron

class Pivoting:
    steps: int
    has_basis: bool
    def __init__(self, H: Sparse, A: Sparse, clock: Clock) -> None: ...
    def forget_basis(self) -> None: ...
    def solve(
        self,
        region: Polyhedron,
        cost: Vector,
        x: Vector,
        y: Vector,
        z: Vector,
        budget: float,
        describe: Callable[[Vector, float, float, float, int, int], object],
    ) -> tuple[Vector, Vector, Sides] | None: ...
