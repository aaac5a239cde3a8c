"""An entry of the plan, and how it ended."""

import math
from collections.abc import Callable
from typing import NamedTuple

from solver.arrays import Vector
from solver.checks.residuals import Answer
from solver.clock import Clock
from solver.ingredients.acceptance import Solution
from solver.ingredients.context import Context, Step
from solver.methods.catalogue import ALGORITHMS
from solver.model.problem import Problem
from solver.presolve.working_model import Model
from solver.qp.projection.projector import Projector
from solver.result import Start
from solver.stops import Stop
from solver.strategy.rescaling import Review
from solver.verify.evidence import Evidence


class Working(NamedTuple):
    """A working model with its projector, which keeps the orderings and the factors."""

    model: Model
    projector: Projector


def new_working(problem: Problem, presolve: bool, clock: Clock, origin: Vector | None = None) -> Working:
    model = Model(problem, presolve, clock, origin)
    return Working(model, Projector(model.region, clock))


Prepare = Callable[[Problem], Working]
Rule = Callable[[Step, Context], None]  # it sees each step, and raises a Stop to end the attempt


class Attempt(NamedTuple):
    algorithm: str
    reason: str  # for the log
    working: Working
    start: Start | None
    review: Review | None = None  # it decides when to rescale
    switching: Rule | None = None
    restarts: int = 0
    gives_way: Callable[[float], bool] | None = None  # for PDHG: whether a factor costs less than this work
    budget: float = math.inf  # of work, for the dual simplex method

    @property
    def method(self) -> str:
        """The method that the algorithm is, or is a part of."""
        return ALGORITHMS[self.algorithm].part_of or self.algorithm


class Outcome(NamedTuple):
    solution: Solution | None
    stop: Stop | None = None
    answer: Answer | None = None  # the attempt's best, where it has no solution
    evidence: Evidence | None = None  # why the verifier refused that answer
    step: Step | None = None  # the attempt's last
