"""The entry to every solve: it checks the arguments, sets the limits, and builds the result."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from solver.clock import Clock, OutOfTime
from solver.cores import default_threads
from solver.linalg import choice
from solver.methods.small_qp import DenseSolver, allowed_steps
from solver.model.problem import Problem, check_is_problem
from solver.observer import Observer
from solver.options import Options, checked_options
from solver.result import Evaluations, Result, Start, Status, in_models_terms
from solver.starts import checked_start
from solver.strategy.choices import check_method
from solver.strategy.kept import Kept
from solver.strategy.solving import solve_warm_first
from solver.strategy.state import SolveState


def solve(
    problem: Problem,
    *,
    start: Start | Result | None = None,
    verbose: bool = False,
    observer: Observer | None = None,
    **options: Any,
) -> Result:
    """Solve the problem, from `start` if one is given. The options are those of `pasa solve`:

    method, tol, time_limit, max_iter, presolve, threads, starts, seed, vertex, ranging and repair. With
    `verbose` the log goes to the logger "pasa". Ctrl-C ends the solve with the status `interrupted`. A bad
    option or start, or a method or an option that cannot take the problem, raises ValueError.
    """
    check_is_problem(problem)
    chosen, warm = checked_options(options), checked_start(start, problem)

    if not verbose:
        return drive(problem, chosen, warm, observer)
    return logged(lambda log: drive(problem, chosen, warm, log), problem, chosen, observer)


def logged(
    solve: Callable[[Observer], Result], problem: Problem, options: Options, observer: Observer | None = None
) -> Result:
    from solver.log.verbose import solve_with_log

    return solve_with_log(solve, problem, options, observer)


def drive(
    problem: Problem,
    options: Options,
    start: Start | None,
    observer: Observer | None,
    kept: Kept | None = None,
) -> Result:
    """A small convex QP takes less time to solve than to presolve, so the dense method is tried first."""
    clock, dense = (Clock(), DenseSolver()) if kept is None else (kept.clock, kept.dense(problem))
    given = problem, options, start, observer, clock, kept
    if dense.has_failed or not (steps := allowed_steps(problem, options)):
        return _in_full(*given)
    clock.restart(options.time_limit, None)
    try:
        if isinstance(ending := dense.solve(problem, options, start, observer, clock, steps), Result):
            return ending
        result = _in_full(*given, clock.seconds())
    except (OutOfTime, KeyboardInterrupt) as stop:
        return _in_full(*given, clock.seconds(), stop)
    dense.has_failed = result.status == Status.OPTIMAL
    return replace(result, attempts=(ending, *result.attempts)) if ending.iterations else result


class _Heartbeat:
    """Passes the clock's progress messages to the observer, under the name of any analysis under way."""

    def __init__(self, observer: Observer | None) -> None:
        self.observer, self.activity = observer or Observer(), ""

    def __call__(self, activity: str, seconds: float) -> None:
        self.observer.working(self.activity or activity, seconds)

    def announce(self, activity: str) -> None:
        self.activity = activity
        self.observer.remarked(activity)


def _in_full(
    problem: Problem,
    options: Options,
    start: Start | None,
    observer: Observer | None,
    clock: Clock,
    kept: Kept | None,
    spent: float = 0.0,
    stop: BaseException | None = None,
) -> Result:
    """Solve without the dense method, which has taken `spent` seconds and may have met a `stop`."""
    check_method(options.method, problem)
    analysis = _analysis(options)
    if analysis is not None:
        analysis.check_requests(problem, options)
    advising = nullcontext() if observer is None else choice.advising(observer.noted)
    answers: dict[str, Any] = {}
    with _blas_threads(options.threads, problem), advising, np.errstate(all="ignore"):
        heartbeat = _Heartbeat(observer)
        clock.restart(options.time_limit, None if observer is None else heartbeat)
        threads = options.threads or (default_threads if kept is None else kept.threads)(problem)
        clock.limit, clock.threads = clock.limit - spent, threads
        state = SolveState(problem, options, start, observer, clock)
        verdict, starts = solve_warm_first(state, kept, stop)
        method = verdict.method
        if analysis is not None:
            verdict, answers = analysis.analyse(state, verdict, heartbeat.announce)
        seconds = spent + clock.seconds()
    (x, y, z, check), counts = verdict.answer, state.counts
    return Result(
        status=verdict.status,
        message=verdict.message,
        method=method,
        objective=check.objective,
        x=x,
        bound_duals=z,
        row_activities=check.row_activities,
        row_duals=y,
        residuals=check.residuals,
        iterations=counts.iterations,
        evaluations=Evaluations(counts.values, counts.gradients, counts.hessians),
        seconds=seconds,
        certificate=verdict.certificate,
        conflict=verdict.conflict,
        inner_iterations=clock.inner_iterations,
        starts=starts,
        attempts=tuple(state.records),
        **in_models_terms(problem, x, y, math.isfinite(check.objective)),
        **answers,
    )


def _analysis(options: Options) -> ModuleType | None:
    """The post-optimal analyses, imported only if one is asked for, and before the clock starts."""
    asked = options.vertex or options.ranging or options.repair
    return import_module("solver.analysis.requests") if asked else None


def _system_entries(problem: Problem) -> int:
    """At most how many entries the model's KKT systems have."""
    nonlinear = 0 if problem.nonlinear is None else len(problem.nonlinear.rows) * problem.n
    work = problem.objective.work()
    of_hessian = (problem.objective.hessian_entries or 0) if work is None else min(work.entries, problem.n**2)
    return 2 * (problem.matrix.entries + min(nonlinear, choice.CHOLMOD_ENTRIES)) + int(of_hessian)


def _blas_threads(threads: int | None, problem: Problem) -> AbstractContextManager[Any]:
    if threads is None:
        return nullcontext()
    from threadpoolctl import threadpool_limits

    choice.preload(_system_entries(problem))
    return threadpool_limits(threads)
