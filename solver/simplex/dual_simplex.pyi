from collections.abc import Callable

from solver.arrays import Vector
from solver.clock import Clock
from solver.model.polyhedron import Polyhedron

class DualSimplex:
    def __init__(self, region: Polyhedron, cost: Vector, clock: Clock) -> None: ...
    def solve(
        self, budget: float, describe: Callable[[Vector, float, float, float, int, int], object]
    ) -> tuple[Vector, Vector, Vector] | None: ...
