import numpy as np
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.checks.residuals import Answer
from solver.linalg.sparse import Sparse
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.verify.backward_error import BackwardError

class Centred:
    problem: Problem
    answer: Answer
    error: BackwardError
    quadratic: QuadraticForm | None
    J: Sparse
    n: int
    tol: float
    sense: float
    least_step: float
    x: Vector
    g: Vector
    start: Vector
    way: Vector
    resolution: Vector
    row_sizes: Vector
    allowed: Vector
    lower: Vector
    upper: Vector
    excess: Vector
    duals: Vector
    r: Vector
    is_binding: NDArray[np.bool_]
    is_violated: bool
    has_gap: bool
    def __init__(self, problem: Problem, answer: Answer, error: BackwardError, tol: float) -> None: ...
    @property
    def may_conflict(self) -> bool: ...
    def worst_violation(self) -> tuple[float, float]: ...
    def on_firm_face(self, units: Vector) -> tuple[Vector, Vector, Vector, NDArray[np.bool_]]: ...
    def point(self, step: Vector) -> Vector: ...
