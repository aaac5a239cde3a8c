"""One solve's books: the clock, the counts, the best point so far, and the door to the optimality check."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.checks.optimality import Answer, check
from solver.linalg.sparse import Sparse
from solver.model.convexity import is_convex
from solver.model.problem import Problem
from solver.model.rows import Rows
from solver.presolve.model import Model
from solver.projection.projector import Projector
from solver.run.observer import Iteration, Observer
from solver.run.options import Options
from solver.run.result import Start
from solver.stops import OutOfIterations
from solver.verify.evidence import Evidence, Kind
from solver.verify.refinement import with_bound_duals
from solver.verify.verifier import refute
from solver.watch import Watch

MOST_REFINEMENTS = 6  # of one answer. Each gains several digits, or removes one level of heavy terms.


class Refuted(Exception):
    """The verifier has evidence that a method cannot use as it goes along."""

    def __init__(self, evidence: Evidence) -> None:
        super().__init__()
        self.evidence = evidence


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


Steps = Callable[["Run"], Iterator[Step]]


class Method(NamedTuple):
    name: str
    steps: Steps


class Run:
    model: Model
    projector: Projector

    def __init__(
        self, problem: Problem, options: Options, start: Start | None, observer: Observer | None, watch: Watch
    ) -> None:
        self.problem, self.options, self.start, self.observer = problem, options, start, observer
        self.watch = watch
        self.iterations = self.values = self.gradients = self.hessians = 0
        self.has_begun = False  # whether the method has yielded its start
        self.method = options.method  # the one that runs
        self.edges = 0  # times that a step has met an infinite slope, which pushes inside
        self.convex: bool | None = None
        self.curvature_checked = False
        self.solution: Answer | None = None  # set by the check alone
        self.evidence: Evidence | None = None  # against the last answer that was refused
        self.rejections = 0  # of answers by the check
        # A method keeps this able to give its best point, which may take work that is seldom needed.
        self.best: Callable[[], Answer | None] = lambda: None
        self.first: tuple[Vector, float] | None = None  # the sizes of x, and f, at the first iterate
        self.earlier: Answer | None = None  # the best from before the method began anew

    def prepare(self, model: Model, projector: Projector | None = None) -> None:
        """Work on this model. The projector of an earlier run on it brings its orderings and factors."""
        self.model, self.projector = model, projector or Projector(model.region, self.watch)
        self.projector.known_feasible = False
        self._hessian: tuple[Vector, Sparse] | None = None  # the last, and where
        self._lowest: tuple[float, Vector | None] = math.inf, None

    def resume(self, x: Vector | None, model: Model | None = None) -> None:
        """Let a method begin anew: from the working point x and on another model, where those are given."""
        latest, self.earlier = self.best(), self.best_seen()
        if x is not None:
            self.start = Start(self.model.point_out(x), None if latest is None else latest.y)
        self.best = lambda: None
        if model is not None:
            self.prepare(model)

    def value(self, x: Vector) -> float:
        self.values += 1
        f = self.model.objective.value(x)
        if -math.inf < f < self._lowest[0]:
            self._lowest = f, x
        return f

    def gradient(self, x: Vector) -> Vector:
        self.gradients += 1
        return self.model.objective.gradient(x)

    def hessian(self, x: Vector) -> Sparse:
        if self._hessian is None or self._hessian[0] is not x:
            self._hessian, self.hessians = (x, self.model.objective.hessian(x)), self.hessians + 1
        return self._hessian[1]

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        self.hessians += 1
        return self.model.objective.hessian_product(x, v)

    def answer(self, x: Vector, y: Vector, interior: bool = False) -> Answer:
        """A feasible point of the working model and its rows' multipliers, restored and measured."""
        return self.measured(*self.model.solution_out(x, y, interior))

    def measured(self, x: Vector, y: Vector, z: Vector) -> Answer:
        """A point and its duals on the model as written."""
        return Answer(x, y, z, check(self.problem, x, y, z, self.options.tol))

    def unevaluated(self, x: Vector) -> Answer:
        """A point in the user's variables that may be infeasible, so that f is not evaluated."""
        return Answer(x, np.zeros(self.problem.m), np.zeros(self.problem.n), check(self.problem, x))

    @cached_property
    def is_convex(self) -> bool:
        return bool(is_convex(self.problem) if self.convex is None else self.convex)

    def accepts(self, answer: Answer) -> bool:
        """Put the answer to the verifier. An LP's or a QP's is replaced by its refinement, if that is better."""
        problem, tol, self.evidence = self.problem, self.options.tol, None
        for _ in range(MOST_REFINEMENTS):
            holds = answer.check.residuals.within(tol)
            if not holds and self.evidence is None:
                break
            evidence = refute(problem, answer, tol, self.watch, self.is_convex, not self.curvature_checked)
            if evidence is None:
                self.solution = answer if holds else None
                break
            if evidence.kind not in (Kind.DESCENT, Kind.VIOLATION):
                raise Refuted(evidence)
            self.evidence = evidence
            if evidence.y is None:
                break
            answer = with_bound_duals(problem, evidence.x, evidence.y, tol)
        self.rejections += self.solution is None
        return self.solution is not None

    def confirms(self, answer: Answer) -> bool:
        """Whether the verifier passes this very answer."""
        tol = self.options.tol
        return answer.check.residuals.within(tol) and not refute(self.problem, answer, tol, self.watch, self.is_convex)

    def best_seen(self) -> Answer | None:
        """The best of the method's iterates, of those before it, and of the points that it passed over."""
        best, (f, x) = self.best(), self._lowest
        passed_over = best is not None and f < self.model.weight * best.check.objective
        if best is not None and passed_over and x is not None and self.problem.nonlinear is None:
            best = self.answer(x, self.model.duals_in(best.y))
        return self.better(best, self.earlier)

    def better(self, one: Answer | None, other: Answer | None) -> Answer | None:
        """A feasible point beats one that is not. Then the lower f wins, or else the lesser violation."""

        def rank(answer: Answer) -> tuple[bool, float]:
            primal, f = answer.check.residuals.primal, self.model.sense * answer.check.objective
            return (False, f) if primal <= self.options.tol and math.isfinite(f) else (True, primal)

        return min(filter(None, (one, other)), key=rank, default=None)

    def follow(self, steps: Iterator[Step]) -> None:
        """Take a method's steps to their end, holding it to the limits and reporting each."""
        for step in steps:
            self.iterations, self.has_begun = self.iterations + (step.phase > 0), True
            if self.first is None and math.isfinite(step.f) and not self.model.is_quadratic:
                self.first = (
                    self.model.point_out(np.maximum(np.abs(step.x), 1.0)),
                    self.model.value_out(step.f),
                )
            if self.observer is not None:
                self._report(self.observer, step)
            if self.options.max_iter is not None and self.iterations >= self.options.max_iter:
                raise OutOfIterations
            self.watch.tick()

    def add_effort(self, other: "Run") -> None:
        self.iterations, self.values = self.iterations + other.iterations, self.values + other.values
        self.gradients, self.hessians = self.gradients + other.gradients, self.hessians + other.hessians

    def remark(self, remark: str) -> None:
        if self.observer is not None:
            self.observer.remarked(remark)

    def _violation(self, x: Vector) -> float | None:
        problem = self.problem
        if problem.nonlinear is None:
            return None
        values = Rows(self.model.written.A, problem.nonlinear).value(self.model.point_out(x))
        return float(np.maximum(problem.bl - values, values - problem.bu).max(initial=0.0))

    def _report(self, observer: Observer, step: Step) -> None:
        observer.iterated(
            Iteration(
                self.iterations,
                step.phase,
                step.kind,
                self.model.value_out(step.f),
                step.global_error,
                step.local_error,
                step.active,
                step.length,
                self.watch.seconds(),
                lambda: self.model.point_out(step.x),
                self._violation(step.x),
            )
        )
        self.watch.postpone_beat()
