from solver.arrays import Vector
from solver.linalg.sparse import Sparse

class Scales:
    x: Vector
    least: Vector
    most: Vector
    balanced: Vector
    shown: Vector
    anchors: Vector
    def __init__(
        self,
        A: Sparse,
        lower: Vector,
        upper: Vector,
        point: Vector,
        slope: Vector,
        bend: Vector,
        value: float = 0.0,
        spread: bool = True,
    ) -> None: ...
