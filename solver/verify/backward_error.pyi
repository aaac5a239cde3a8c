from typing import NamedTuple

from solver.arrays import Vector
from solver.checks.residuals import Answer
from solver.model.problem import Problem

class BackwardError(NamedTuple):
    violation: float
    slackness: float
    stationarity: float
    off_side: float
    may_hide_ray: bool
    of_values: Vector
    of_slopes: Vector

def backward_error(problem: Problem, answer: Answer) -> BackwardError: ...
