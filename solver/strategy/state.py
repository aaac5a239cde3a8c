"""The state of a solve: its budget, its counts and its incumbent. It runs one attempt at a time."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from solver.arrays import Vector
from solver.checks.residuals import Answer
from solver.clock import Clock, OutOfTime
from solver.constants import NEAR_SIDE
from solver.ingredients.acceptance import Acceptance, Solution
from solver.ingredients.context import Context, Step, measured, unevaluated
from solver.ingredients.evaluator import Counts, Evaluator
from solver.methods.catalogue import ALGORITHMS, Curvature, imported
from solver.model.convexity import is_convex, is_semidefinite
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem, is_qp, note_region, sense_of
from solver.model.rows import Rows
from solver.observer import Iteration, Observer
from solver.options import Options
from solver.presolve.working_model import Model
from solver.result import AttemptRecord, Start
from solver.stops import EvaluationFailed, OutOfIterations, Stalled, Stop
from solver.strategy.attempt import Attempt, Outcome, Working
from solver.strategy.divergence import divergence_test
from solver.strategy.records import Effort, records_of


class SolveState:
    working: Working  # of the present attempt, or of the last
    outcome: Outcome  # of the last attempt

    def __init__(
        self,
        problem: Problem,
        options: Options,
        start: Start | None,
        observer: Observer | None,
        clock: Clock,
        parent: "SolveState | None" = None,
        tighten: Callable[[Answer], Answer] | None = None,
    ) -> None:
        """A solve that is part of a `parent` adds to its counts and its records.

        For a rewritten model, `tighten` gives an answer the residuals of the model as written.
        """
        self.problem, self.options, self.start, self.observer = problem, options, start, observer
        self.clock, self.tighten = clock, tighten
        note_region(problem)
        self.counts: Counts = Counts() if parent is None else parent.counts
        self.records: list[AttemptRecord] = [] if parent is None else parent.records
        self.method: str | None = None  # the method of the last attempt
        self.has_tried_face = False  # whether an attempt from the start's active set has failed already
        self.has_begun = False  # whether the starting point has been logged
        self.least_violation: Answer | None = None  # of the linear rows, where that has been sought
        self._first_iteration = self.counts.iterations
        self._incumbent: Answer | None = None
        self._is_convex_qp: bool | None = None
        self._best: Callable[[], Answer | None] | None = None  # gives the present attempt's best point
        self._step: Step | None = None

    @property
    def iterations(self) -> int:
        return self.counts.iterations - self._first_iteration

    @property
    def untried_start(self) -> Start | None:
        """The start, unless the warm attempt has failed from its active set."""
        return None if self.has_tried_face else self.start

    def is_convex_qp(self, working: Working, factors_hessian: bool = False) -> bool:
        """With `factors_hessian` the test uses the KKT system, whose ordering the method will need anyway."""
        f = working.model.objective
        if not (working.model.is_quadratic and isinstance(f, QuadraticForm)):
            return False
        if self._is_convex_qp is None and factors_hessian:
            self._is_convex_qp = working.projector.quadratic_system(f.H)[1]
        elif self._is_convex_qp is None:
            self._is_convex_qp = is_semidefinite(f.H, self.clock)
        return self._is_convex_qp

    def note_convex_qp(self) -> None:
        """An earlier solve has shown it, so the Hessian need not be factored to find out."""
        self._is_convex_qp = True

    @cached_property
    def is_convex(self) -> bool:
        return bool(is_convex(self.problem)) if self._is_convex_qp is None else self._is_convex_qp

    def run(self, attempt: Attempt) -> Outcome:
        """Follow the algorithm to its end, within the limits. One that stalls has its best point verified."""
        self.working, self._best, self._step = attempt.working, None, None
        self.method = attempt.method
        context = self._context(attempt)
        before = Effort.so_far(self.counts, self.clock)
        try:
            try:
                outcome = Outcome(self._follow(attempt, context))
            except (Stalled, OutOfIterations) as stop:
                outcome = self._after_stall(stop, context)
        except (OverflowError, ZeroDivisionError, np.linalg.LinAlgError):
            outcome = Outcome(None, Stalled("its numbers leave the range of doubles"), self._method_best())
        except EvaluationFailed as stop:
            outcome = Outcome(None, stop, unevaluated(self.problem, context.model.point_out(stop.x)))
        except Stop as stop:
            outcome = Outcome(None, stop, self._method_best(), None, self._step)
        except (OutOfTime, KeyboardInterrupt) as stop:
            self._record(
                attempt, context, before, "out of time" if isinstance(stop, OutOfTime) else "interrupted"
            )
            self._update_incumbent(context, self._method_best())
            raise
        self._record(attempt, context, before, str(outcome.stop or "optimal"))
        self._update_incumbent(context, outcome.answer)
        self.outcome = outcome
        return outcome

    def _context(self, attempt: Attempt) -> Context:
        (model, projector), problem, tol = attempt.working, self.problem, self.options.tol
        algorithm = ALGORITHMS[attempt.algorithm]
        convex = self.is_convex_qp(attempt.working, algorithm.needs == Curvature.MATRIX and algorithm.resumes)
        acceptance = Acceptance(problem, model.problem, tol, self.clock, lambda: self.is_convex, self.tighten)
        evaluator = Evaluator(problem, model, self.counts)
        return Context(
            problem,
            model,
            projector,
            evaluator,
            acceptance,
            attempt.start,
            convex,
            tol,
            self.clock,
            attempt.gives_way,
            attempt.budget,
        )

    def _follow(self, attempt: Attempt, context: Context) -> Solution:
        steps, diverges = imported(attempt.algorithm)(context), divergence_test(context)
        while True:
            try:
                self._step = step = next(steps)
            except StopIteration as end:
                solution: Solution = end.value
                return solution
            self._best = step.best or self._best
            self.counts.iterations += step.phase > 0
            if self.observer is not None and (step.phase > 0 or not self.has_begun):
                self._report(self.observer, context.model, step)
            self.has_begun = True
            if self.options.max_iter is not None and self.iterations >= self.options.max_iter:
                raise OutOfIterations(f"the iteration limit of {self.iterations} was reached")
            self.clock.tick()
            if context.acceptance.solution is None:
                diverges(step)
                if attempt.switching is not None:
                    attempt.switching(step, context)
                if attempt.review is not None:
                    attempt.review.after(step, context)

    def _after_stall(self, stop: Stop, context: Context) -> Outcome:
        if context.acceptance.solution is not None:
            return Outcome(context.acceptance.solution)
        best = self._method_best() or self.incumbent
        if solution := context.acceptance.offer(best):
            return Outcome(solution)
        return Outcome(None, stop, best, context.acceptance.evidence, self._step)

    def _method_best(self) -> Answer | None:
        return None if self._best is None else self._best()

    def _update_incumbent(self, context: Context, best: Answer | None) -> None:
        """A line search may have passed over a point that is lower than the method's best."""
        model, (f, x) = context.model, context.evaluator.lowest
        is_passed_over = best is not None and f < model.weight * best.check.objective
        if best is not None and is_passed_over and x is not None and self.problem.nonlinear is None:
            best = context.answer(x, model.duals_in(best.y))
        self._incumbent = self.better(best, self._incumbent)

    def better(self, one: Answer | None, other: Answer | None) -> Answer | None:
        """A feasible point beats one that is not. Then the lower f wins, or else the lesser violation."""
        sense = sense_of(self.problem)

        def rank(answer: Answer) -> tuple[bool, float]:
            primal, f = answer.check.residuals.primal, sense * answer.check.objective
            return (False, f) if primal <= self.options.tol and math.isfinite(f) else (True, primal)

        return min(filter(None, (one, other)), key=rank, default=None)

    @property
    def first_x(self) -> Vector:
        problem, x = self.problem, self.problem.x0 if self.start is None else self.start.x
        return np.nan_to_num(np.clip(x, problem.lo, problem.hi), False, 0, 0, 0)

    @property
    def incumbent(self) -> Answer:
        """The best point so far, or else the start."""
        problem, best = self.problem, self._incumbent
        if best is not None and not is_qp(problem):
            return best
        at_start = unevaluated(problem, self.first_x)
        # Interior iterations ignore the start, which may be better than all of them.
        if self.method is not None and is_qp(problem) and at_start.check.residuals.primal <= NEAR_SIDE:
            best = self.better(best, self.without_duals(at_start.x))
        return best or at_start

    def note_least_violation(self, nearest: Answer) -> Answer:
        self.least_violation = nearest
        return nearest

    def without_duals(self, x: Vector) -> Answer:
        return measured(self.problem, x, np.zeros(self.problem.m), np.zeros(self.problem.n), self.options.tol)

    def _record(self, attempt: Attempt, context: Context, before: Effort, ending: str) -> None:
        effort = Effort.so_far(self.counts, self.clock).since(before)
        self.records += records_of(attempt.algorithm, effort, context.acceptance.refinements, ending)

    def remark(self, remark: str) -> None:
        if self.observer is not None:
            self.observer.remarked(remark)

    def _report(self, observer: Observer, model: Model, step: Step) -> None:
        problem, violation = self.problem, None
        if problem.nonlinear is not None:
            values = Rows(model.written.A, problem.nonlinear).value(model.point_out(step.x))
            violation = float(np.maximum(problem.bl - values, values - problem.bu).max(initial=0.0))
        observer.iterated(
            Iteration(
                self.iterations,
                step.phase,
                step.kind,
                model.value_out(step.f),
                step.global_error,
                step.local_error,
                step.active,
                step.length,
                self.clock.seconds(),
                lambda: model.point_out(step.x),
                violation,
            )
        )
        self.clock.postpone_beat()
