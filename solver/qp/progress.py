"""What the interior point method and the polish tell of each step, to a clock that traces them."""

from typing import NamedTuple

from solver.arrays import Vector
from solver.model.polyhedron import Polyhedron


class Progress(NamedTuple):
    """The region and the cost say which problem is being solved. The errors are relative."""

    kind: str  # "interior", "pdhg", "polish" or "pivot"
    region: Polyhedron
    cost: Vector
    objective: float
    primal: float
    dual: float
    gap: float
    step: float
    added: int = 0  # constraints that the step made active
    dropped: int = 0
