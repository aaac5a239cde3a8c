from enum import IntEnum

from solver.arrays import Sides, Vector
from solver.linalg.kkt import KKT
from solver.model.polyhedron import Polyhedron

class Outcome(IntEnum):
    REACHED = 0
    STALLED = 1
    DUAL_DIVERGES = 2
    PRIMAL_DIVERGES = 3

class InteriorPointMethod:
    iterations: int
    least_error: float
    error: float
    primal_error: float
    gap_error: float
    def __init__(
        self,
        kkt: KKT,
        region: Polyhedron,
        cost: Vector,
        objective_unit: float,
        constant: float = 0.0,
        deep: bool = False,
    ) -> None: ...
    def lean_to(self, x: Vector, y: Vector, share: float) -> None: ...
    def advance(self, accuracy: float, may_diverge: bool = True, briefly: bool = False) -> Outcome: ...
    def release(self) -> None: ...
    def close(self, mu: float) -> Outcome: ...
    def state(self) -> tuple[bytes, ...]: ...
    def return_to(self, state: tuple[bytes, ...]) -> None: ...
    def estimate(self) -> tuple[Vector, Vector, Sides]: ...
