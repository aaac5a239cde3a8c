from typing import NamedTuple

from solver.arrays import Vector
from solver.linalg.sparse import Sparse
from solver.model.objective import Objective
from solver.model.problem import Problem

class Residuals(NamedTuple):
    primal: float
    dual: float
    gap: float

    def within(self, tol: float) -> bool: ...

class Balance(NamedTuple):
    x: Vector
    y: Vector
    gradient: Vector
    jacobian: Sparse
    imbalance: Vector
    gap: float

class Check(NamedTuple):
    objective: float
    row_activities: Vector
    residuals: Residuals
    worst_primal: int
    worst_dual: int = ...
    worst_gap: int = ...
    balance: Balance | None = ...

class Answer(NamedTuple):
    x: Vector
    y: Vector
    z: Vector
    check: Check

def with_bound_duals(problem: Problem, x: Vector, y: Vector, tol: float) -> Answer: ...
def value_as_written(f: Objective, x: Vector) -> float: ...
def check(
    problem: Problem, x: Vector, y: Vector | None = None, z: Vector | None = None, tol: float = 0.0
) -> Check: ...
