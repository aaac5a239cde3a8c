from collections.abc import Callable

from solver.arrays import Sides, Vector
from solver.methods.sleqp.functions import Functions, Iterate

class Direction:
    d: Vector
    changes: Vector
    decrease: float
    length: float
    def __init__(self, changes: Vector, images: Vector) -> None: ...

class MeritModel:
    functions: Functions
    point: Iterate
    product: Callable[[Vector], Vector]
    penalty: float
    noise: float
    origin: Direction
    def __init__(
        self, functions: Functions, point: Iterate, penalty: float, product: Callable[[Vector], Vector]
    ) -> None: ...
    def direction(self, d: Vector) -> Direction: ...
    def cauchy_step(self, d: Vector, radius: float) -> tuple[Direction, float]: ...
    def search_between(self, start: Direction, end: Direction) -> Direction: ...
    def sides_passed(self, step: Direction) -> Sides: ...
