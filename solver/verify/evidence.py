"""Which answers are candidates for verification, and the evidence with which one is rejected."""

from enum import Enum
from typing import NamedTuple

from solver.arrays import INFINITE, Vector
from solver.checks.residuals import Answer
from solver.linalg.vectors import max_norm


def is_candidate(answer: Answer, tol: float) -> bool:
    """The residuals are within tol and |x| < 1e20, beyond which an unbounded f may look stationary."""
    return answer.check.residuals.within(tol) and max_norm(answer.x) < INFINITE


class Kind(Enum):
    DESCENT = "a feasible point has a better objective"
    SADDLE = "the point is stationary, but the objective improves beside it"
    VIOLATION = "a constraint is violated"
    LASTING_VIOLATION = "no nearby step mends the violation of a nonlinear row"
    LARGE_RESIDUALS = "the residuals are large beside their own terms, and a factor is out of reach"
    RAY = "the objective improves without end along a ray"
    FARKAS = "the constraints cannot all hold"


class Evidence(NamedTuple):
    kind: Kind
    x: Vector  # the better point, the ray's origin, or else the answer itself
    amount: float = 0.0  # of the gain or the violation
    terms: float = 0.0  # the size of the terms of f or of the row, against which `amount` is measured
    y: Vector | None = None  # the row duals at x, where they are known
    certificate: Vector | None = None  # the ray, or the Farkas multipliers

    @property
    def is_better_point(self) -> bool:
        return self.kind in (Kind.DESCENT, Kind.SADDLE, Kind.VIOLATION)
