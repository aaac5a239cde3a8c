from solver.arrays import Sides, Vector
from solver.linalg.kkt import KKT
from solver.model.polyhedron import Polyhedron

class Polish:
    steps: int
    def __init__(self, kkt: KKT, constant: float) -> None: ...
    def run(
        self,
        region: Polyhedron,
        cost: Vector,
        x: Vector,
        y: Vector,
        face: Sides | None,
        tol: float,
        objective_unit: float,
        budget: float,
    ) -> tuple[Vector, Vector, Sides] | None: ...
