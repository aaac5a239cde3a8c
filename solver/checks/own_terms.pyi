from typing import NamedTuple

from solver.arrays import Vector
from solver.checks.optimality import Check, Residuals
from solver.model.problem import Problem

START_SHARE: float
SETTLED: float

class OwnTerms(NamedTuple):
    residuals: Residuals
    worst: int
    open_gain: float
    noise: float
    against: Vector

def is_optimal(
    check: Check, own: OwnTerms, tol: float, decrement: float = ..., fall: float = ...
) -> bool: ...
def against_own_terms(problem: Problem, check: Check, tol: float) -> OwnTerms: ...
