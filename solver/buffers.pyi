from typing import Any

from solver.arrays import Vector

def plain_vector(values: Any, size: int | None, finite: bool, infinite: float = ...) -> Vector | None: ...
