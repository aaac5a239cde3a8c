from collections.abc import Callable

from solver.arrays import Vector
from solver.clock import Clock
from solver.model.problem import Problem
from solver.result import Start

Point = tuple[Vector, Vector, Vector]
_Trace = Callable[[Point, float, int, int], None]

class GaveUp(Exception): ...

class GoldfarbIdnani:
    is_definite: bool
    steps: int
    def __init__(self, problem: Problem, is_step: bool = False) -> None: ...
    def solve(
        self, problem: Problem, start: Start | None, most_steps: int, clock: Clock, trace: _Trace | None
    ) -> Point: ...
