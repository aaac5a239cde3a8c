"""A small convex QP by the method of Goldfarb and Idnani, on dense factors of the model as written.

Such a model takes less time to solve than to presolve and order. One whose answer does not pass the
verifier is left to the interior point method, which can prove that there is no solution.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.checks.residuals import Answer, Check, check
from solver.clock import Clock
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.observer import InnerIteration, Iteration, Observer, Task
from solver.options import Options
from solver.qp.dense.goldfarb_idnani import GaveUp, GoldfarbIdnani, Point
from solver.qp.work import interior_work
from solver.result import AttemptRecord, Evaluations, Result, Start, Status, in_models_terms
from solver.verify.evidence import is_candidate
from solver.verify.verifier import refute

METHOD = "npasa-scaled"
ALGORITHM = "goldfarb-idnani"
MINIMUM, MAXIMUM = (f"a global {extreme} of a convex model" for extreme in ("minimum", "maximum"))
ONE_OF_EACH = Evaluations(1, 1, 0)

# A dense step costs so many nanoseconds for each entry of its factors and of A, and for each constraint.
PER_DENSE_ENTRY, PER_ROW_ENTRY, PER_SIDE = 0.2, 0.5, 4.0
PATIENCE = 3  # times the work of the interior point method, after which that takes over
STEPS_EACH = 20  # steps per variable, beyond which the method is taken to be cycling


class Step(NamedTuple):
    point: Point
    share: float
    added: int
    dropped: int
    seconds: float


def reason_for(problem: Problem) -> str:
    """Why `auto` picks METHOD for an LP or a QP."""
    return "f is quadratic, so one Hessian serves" if problem.objective.hessian_entries else "f is linear"


def allowed_steps(problem: Problem, options: Options) -> int:
    """The dense steps to try: none unless one for each variable beats the interior point method."""
    f = problem.objective
    if not isinstance(f, QuadraticForm) or problem.nonlinear is not None or f.H.entries == 0:
        return 0
    if options.method not in ("auto", METHOD) or options.max_iter == 0 or options.starts > 1:
        return 0
    if options.vertex or options.ranging or options.repair:  # these need the working model
        return 0
    n, size, of_rows = problem.n, problem.n + problem.m, problem.matrix.entries
    sparse = interior_work(size, of_rows + f.H.entries)
    steps = sparse / (PER_DENSE_ENTRY * n * n + PER_ROW_ENTRY * of_rows + PER_SIDE * size)
    return int(min(PATIENCE * steps, STEPS_EACH * n)) if steps >= n else 0


class DenseSolver:
    """It keeps the factors and the face of its last solution, for reuse while H and A stay the same."""

    method: GoldfarbIdnani | None = None
    has_failed = False  # on a solvable model; later models then skip the dense method

    def solve(
        self,
        problem: Problem,
        options: Options,
        start: Start | None,
        observer: Observer | None,
        clock: Clock,
        most_steps: int,
    ) -> Result | AttemptRecord:
        """An optimal result, or why there is none."""
        steps: list[Step] = []
        trace = None if observer is None else lambda *step: steps.append(Step._make((*step, clock.seconds())))
        method, self.method = self.method, None
        try:
            method = method or GoldfarbIdnani(problem)
            x, y, z = point = method.solve(problem, start, most_steps, clock, trace)
            measured = _accepted(problem, point, options.tol, clock)
        except GaveUp as reason:
            if observer is not None and steps:
                observer.remarked(f"{ALGORITHM} gave up after {len(steps):,} of its steps: {reason}")
            return AttemptRecord(ALGORITHM, 0 if method is None else method.steps, str(reason))
        self.method = method
        status, message = Status.OPTIMAL, MAXIMUM if problem.maximize else MINIMUM
        if observer is not None:
            try:
                _report(observer, problem, options, steps, point, measured, clock)
            except KeyboardInterrupt:
                status, message = Status.INTERRUPTED, "the solve was interrupted"
        return Result(
            status, message, METHOD, measured.objective, x, z, measured.row_activities, y, measured.residuals,
            iterations=1, evaluations=ONE_OF_EACH, seconds=clock.seconds(), inner_iterations=method.steps,
            attempts=(AttemptRecord(ALGORITHM, method.steps, "optimal"),),
            **in_models_terms(problem, x, y, True),
        )  # fmt: skip


def _accepted(problem: Problem, point: Point, tol: float, clock: Clock) -> Check:
    measured = check(problem, *point, tol)
    if not is_candidate(answer := Answer(*point, measured), tol) or refute(problem, answer, tol, clock, True):
        raise GaveUp("the verifier refuses its answer")
    return measured


def _report(
    observer: Observer,
    problem: Problem,
    options: Options,
    steps: list[Step],
    point: Point,
    measured: Check,
    clock: Clock,
) -> None:
    """Log the steps after the solve has succeeded, so that the log shows the rows of one algorithm only."""
    observer.started(METHOD, problem.n, problem.m)
    if options.method == "auto":
        observer.remarked(f"auto picks {METHOD}: {reason_for(problem)}")
    observer.remarked(f"the model is small and convex, so {ALGORITHM} solves it on dense factors")
    x, y, _ = point
    for number, (at, share, added, dropped, seconds) in enumerate(steps, 1):
        f, _, residuals = check(problem, *at, math.inf)[:3]
        observer.iterated_inside(
            InnerIteration(1, number, "dual", Task.MODEL, f, *residuals, share, added, dropped, seconds)
        )
    on_side = (x == problem.lo) | (x == problem.hi), (y != 0) | (problem.bl == problem.bu)
    active = int(sum(map(np.count_nonzero, on_side)))
    f, error = measured.objective, measured.residuals.dual
    observer.iterated(Iteration(1, 1, "scaled", f, error, math.nan, active, 1.0, clock.seconds(), x.copy))
