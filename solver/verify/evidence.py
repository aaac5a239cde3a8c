"""What a refusal carries."""

from enum import Enum
from typing import NamedTuple

from solver.arrays import Vector


class Kind(Enum):
    DESCENT = "a feasible point has a better objective"
    SADDLE = "the point is stationary, but the objective improves beside it"
    VIOLATION = "a row is violated by more than the tolerance allows"
    RAY = "the objective improves without end along a ray"
    FARKAS = "the constraints cannot all hold"


class Evidence(NamedTuple):
    kind: Kind
    x: Vector  # the better point, or the ray's origin; the answer itself if no step removes its violation
    amount: float = 0.0  # of the gain or the violation
    y: Vector | None = None  # the row duals at x, where they are known
    certificate: Vector | None = None  # the ray, or the Farkas multipliers
