"""The working model's f and its derivatives, counted."""

import math
from dataclasses import dataclass

from solver.arrays import Vector
from solver.linalg.sparse import Sparse
from solver.model.problem import Problem
from solver.presolve.huge_sides import passes_left_out
from solver.presolve.working_model import Model
from solver.stops import HugeSideReached


@dataclass
class Counts:
    """Over all the attempts of a solve."""

    iterations: int = 0
    values: int = 0
    gradients: int = 0
    hessians: int = 0  # and Hessian-vector products
    infinite_slopes: int = 0  # times that a derivative was infinite at a bound


class Evaluator:
    def __init__(self, problem: Problem, model: Model, counts: Counts) -> None:
        self._problem, self._model, self._f, self._counts = problem, model, model.objective, counts
        self._hessian: tuple[Vector, Sparse] | None = None  # the last point and its Hessian
        self.lowest: tuple[float, Vector | None] = math.inf, None

    def value(self, x: Vector) -> float:
        """f(x). Raises HugeSideReached if x violates a huge side that the working model dropped."""
        relaxed = self._model.problem
        if relaxed is not self._problem and passes_left_out(self._problem, relaxed, self._model.point_out(x)):
            raise HugeSideReached
        self._counts.values += 1
        f = self._f.value(x)
        if -math.inf < f < self.lowest[0]:
            self.lowest = f, x
        return f

    def gradient(self, x: Vector) -> Vector:
        self._counts.gradients += 1
        return self._f.gradient(x)

    def hessian(self, x: Vector) -> Sparse:
        if self._hessian is None or self._hessian[0] is not x:
            self._hessian = x, self._f.hessian(x)
            self._counts.hessians += 1
        return self._hessian[1]

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        self._counts.hessians += 1
        return self._f.hessian_product(x, v)

    def count_solved_qp(self) -> None:
        """Count one value, gradient and Hessian for an algorithm that reads a QP's data directly."""
        self._counts.values += 1
        self._counts.gradients += 1
        self._counts.hessians += 1

    def note_infinite_slopes(self, count: int) -> None:
        self._counts.infinite_slopes += count
