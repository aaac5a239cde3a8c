"""One solve's books: the clock, the counts, the best point so far, and the door to the optimality check."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.checks.optimality import Check, check
from solver.linalg.sparse import Sparse
from solver.model.problem import Problem
from solver.presolve.model import Model
from solver.projection.projector import Projector
from solver.run.observer import Iteration, Observer
from solver.run.options import Options
from solver.run.result import Start
from solver.stops import OutOfIterations
from solver.watch import Watch


class Step(NamedTuple):
    """What a method yields: first its start, then each iteration."""

    phase: int
    kind: str
    length: float
    x: Vector  # in the working variables
    f: float = math.nan
    global_error: float = math.nan
    local_error: float = math.nan
    active: int = 0


class Answer(NamedTuple):
    """A point on the model as written, with its residuals."""

    x: Vector
    y: Vector
    z: Vector
    check: Check


Method = Callable[["Run"], Iterator[Step]]


class Run:
    model: Model
    projector: Projector

    def __init__(
        self, problem: Problem, options: Options, start: Start | None, observer: Observer | None, watch: Watch
    ) -> None:
        self.problem, self.options, self.start, self.observer = problem, options, start, observer
        self.watch = watch
        self.iterations = self.values = self.gradients = self.hessians = 0
        self.convex: bool | None = None
        self.curvature_checked = False
        self.solution: Answer | None = None  # set by the check alone
        # A method keeps this able to give its best point, which may take work that is seldom needed.
        self.best: Callable[[], Answer | None] = lambda: None

    def prepare(self, model: Model, projector: Projector | None = None) -> None:
        """Work on this model. The projector of an earlier run on it brings its orderings and factors."""
        self.model, self.projector = model, projector or Projector(model.region, self.watch)
        self.projector.known_feasible = False

    def value(self, x: Vector) -> float:
        self.values += 1
        return self.model.objective.value(x)

    def gradient(self, x: Vector) -> Vector:
        self.gradients += 1
        return self.model.objective.gradient(x)

    def hessian(self, x: Vector) -> Sparse:
        self.hessians += 1
        return self.model.objective.hessian(x)

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        self.hessians += 1
        return self.model.objective.hessian_product(x, v)

    def answer(self, x: Vector, y: Vector) -> Answer:
        """A feasible point of the working model and its rows' multipliers, restored and measured."""
        x, y, z = self.model.solution_out(x, y)
        return Answer(x, y, z, check(self.problem, x, y, z))

    def unevaluated(self, x: Vector) -> Answer:
        """A point in the user's variables that may be infeasible, so that f is not evaluated."""
        return Answer(x, np.zeros(self.problem.m), np.zeros(self.problem.n), check(self.problem, x))

    def accepts(self, answer: Answer) -> bool:
        """Award `optimal` if the answer's residuals are within the tolerance."""
        if answer.check.residuals.within(self.options.tol):
            self.solution = answer
        return self.solution is answer

    def follow(self, method: Method) -> None:
        """Run a method to its end, holding it to the limits and reporting each step."""
        for step in method(self):
            self.iterations += step.phase > 0
            if self.observer is not None:
                self._report(self.observer, step)
            if self.options.max_iter is not None and self.iterations >= self.options.max_iter:
                raise OutOfIterations
            self.watch.tick()

    def _report(self, observer: Observer, step: Step) -> None:
        observer.iterated(
            Iteration(
                self.iterations,
                step.phase,
                step.kind,
                self.model.sense * step.f,
                step.global_error,
                step.local_error,
                step.active,
                step.length,
                self.watch.seconds(),
                lambda: self.model.point_out(step.x),
            )
        )
        self.watch.postpone_beat()
