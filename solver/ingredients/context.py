"""What a method is given, what it yields and what it returns."""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.checks.residuals import Answer, check
from solver.clock import Clock
from solver.ingredients.acceptance import Acceptance, Solution
from solver.ingredients.evaluator import Evaluator
from solver.model.problem import Problem
from solver.presolve.working_model import Model
from solver.qp.projection.projector import Projector
from solver.result import Start


class Step(NamedTuple):
    """A method's start, and then each of its iterations."""

    phase: int
    kind: str
    length: float
    x: Vector  # in the working variables
    f: float = math.nan
    global_error: float = math.nan
    local_error: float = math.nan
    active: int = 0
    # Returns the method's best iterate. It is lazy, since postsolve is costly and seldom needed.
    best: Callable[[], Answer | None] | None = None
    left_out: float = 0.0  # of f's curvature along the step, over what the method's model has


class Context(NamedTuple):
    problem: Problem  # as written
    model: Model  # presolved and scaled
    projector: Projector
    evaluator: Evaluator
    acceptance: Acceptance
    start: Start | None
    is_convex_qp: bool
    tol: float
    clock: Clock
    # Whether another algorithm would be quicker than so many multiply-adds, for one that projects its work.
    gives_way: Callable[[float], bool] | None = None
    budget: float = math.inf  # of work, in about nanoseconds, for one that cannot project its own

    def first_x(self) -> Vector:
        """The start in the working variables. It need not be feasible."""
        return self.model.point_in(self.problem.x0 if self.start is None else self.start.x)

    def first_y(self) -> Vector:
        if self.start is None or self.start.row_duals is None:
            return np.zeros(self.model.region.m)
        return self.model.duals_in(self.start.row_duals)

    def answer(self, x: Vector, y: Vector, interior: bool = False) -> Answer:
        """A feasible point of the working model and its rows' multipliers, postsolved and measured."""
        return measured(self.problem, *self.model.solution_out(x, y, interior), self.tol)


Steps = Generator[Step, None, Solution]
Method = Callable[[Context], Steps]  # it raises a Stop where it has no solution


def measured(problem: Problem, x: Vector, y: Vector, z: Vector, tol: float) -> Answer:
    return Answer(x, y, z, check(problem, x, y, z, tol))


def unevaluated(problem: Problem, x: Vector) -> Answer:
    """A point that may be infeasible, so that f is not evaluated."""
    return Answer(x, np.zeros(problem.m), np.zeros(problem.n), check(problem, x))
