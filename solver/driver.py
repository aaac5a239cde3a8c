"""The one driver: it prepares the model, runs a method within the limits, and says how it ended."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import lru_cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any, cast

import numpy as np

from solver.arrays import Vector, as_vector
from solver.clock import Clock, OutOfTime
from solver.cores import default_threads
from solver.lazy import load
from solver.linalg import choice
from solver.methods.small_qp import DenseSolver, allowed_steps
from solver.model.names import matched, unpacked
from solver.model.problem import Problem, has_kinks, is_qp
from solver.observer import Observer
from solver.options import OPTIONS, Options
from solver.result import Evaluations, Result, Start, Status, Tally, in_models_terms
from solver.strategy.attempt import Working
from solver.strategy.choices import first_method
from solver.strategy.kept import Kept
from solver.strategy.solving import solve_model
from solver.strategy.state import SolveState
from solver.strategy.verdicts import Verdict

WARM = "solver.strategy.warm"  # a first solve does without it
Ending = tuple[Verdict, tuple[Tally, ...]]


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
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a solver.Problem, not {type(problem).__name__}")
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


def _verdict(state: SolveState, kept: Kept | None, stop: BaseException | None) -> Ending:
    """The warm attempt, and then the plan, which also words the verdict after a `stop`."""
    problem, start = state.problem, state.start
    try:
        if kept is not None and stop is None and has_kinks(problem) and (ending := _as_lifted(state, kept)):
            return ending
        # The ranges of a model with kinks need the multipliers of the rewritten one.
        is_warm = start is not None and stop is None and not (state.options.ranging and has_kinks(problem))
        if is_warm and (verdict := load(WARM).warm_verdict(state, kept or Kept(state.clock, lasts=False))):
            return verdict, ()
    except (OutOfTime, KeyboardInterrupt) as stopped:
        stop = stopped
    if stop is not None or kept is None:
        return solve_model(state, None if stop is None else partial(_stop, stop))
    if not is_qp(problem):  # presolve does little for such an f, so the ordering is worth more
        return solve_model(state, kept.working if start is not None and problem.nonlinear is None else None)
    verdict, starts = solve_model(state)
    if state.method is not None:
        kept.adopt(problem, state.working, start is None)
    if start is None and verdict.status == Status.OPTIMAL:
        verdict = load(WARM).get_ready(state, kept, verdict)
    return verdict, starts


def _as_lifted(state: SolveState, kept: Kept) -> Ending | None:
    """Where the kinks are rewritten, the smooth model is the one whose active set is kept."""
    smooth = load("solver.strategy.reformulation").reformulated(state)
    if smooth is None:
        return None
    lifted, start, last = smooth.state.problem, smooth.state.start, kept.lifted_answer
    if start is not None and last is not None and (len(last.z), len(last.y)) == (lifted.n, lifted.m):
        smooth.state.start = Start(start.x, last.y, last.z)
    verdict, starts = _verdict(smooth.state, kept, None)
    if verdict.status == Status.OPTIMAL:
        kept.lifted_answer = verdict.answer
    return smooth.restricted(verdict), starts


def _stop(stop: BaseException, problem: Problem) -> Working:
    raise stop


class _Heartbeat:
    """The clock's signs of life, which name the work that follows the solve once that has begun."""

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
    method = first_method(options.method, problem, start).method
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
        verdict, starts = _verdict(state, kept, stop)
        method = verdict.method or method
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
    """Imported ahead of the clock, and only when one is asked, which keeps the command quick to start."""
    asked = options.vertex or options.ranging or options.repair
    return import_module("solver.analysis.requests") if asked else None


def _system_entries(problem: Problem) -> int:
    """At most how many entries the model's KKT systems have."""
    nonlinear = 0 if problem.nonlinear is None else len(problem.nonlinear.rows) * problem.n
    work = problem.objective.work()
    of_hessian = (problem.objective.hessian_entries or 0) if work is None else min(work.entries, problem.n**2)
    return 2 * (problem.matrix.entries + min(nonlinear, choice.CHOLMOD_ENTRIES)) + int(of_hessian)


def checked_options(options: dict[str, Any]) -> Options:
    try:
        return _remembered_options(**options)
    except TypeError:  # a value that cannot be a key
        return _options(**options)


def _options(**options: Any) -> Options:
    names = [option.name for option in OPTIONS]
    for name in options:
        if name not in names:
            raise ValueError(f"unknown option {name!r}; the options are {', '.join(names)}")
    return Options(**options)


_remembered_options = lru_cache(typed=True)(_options)  # checking them takes longer than a small solve


def checked_start(start: Start | Result | None, problem: Problem) -> Start | None:
    if start is None:
        return None
    if not isinstance(start, Start | Result):
        raise ValueError(f"start must be a solver.Start or a solver.Result, not {type(start).__name__}")
    if isinstance(start, Result):
        if (matching := start_for(problem, start)) is None:
            raise ValueError(
                f"start has {len(start.x):,} variables, not {problem.n:,}, and no name is the same"
            )
        start = matching
    y, z = start.row_duals, start.bound_duals
    return Start(
        as_vector("start.x", start.x, problem.n),
        None if y is None else as_vector("start.row_duals", y, problem.m),
        None if z is None else as_vector("start.bound_duals", z, problem.n),
    )


def start_for(problem: Problem, result: Result) -> Start | None:
    """By name, or by position if none is the same. What is new has the model's start, or a dual of 0."""
    x, y, z, own, names = result.x, result.row_duals, result.bound_duals, result._names, problem.names()
    if (own.variables, len(x)) != (names.variables, problem.n):
        known = unpacked(own.variables, "x", len(x))
        if (found := matched(x, known, problem.variable_names, problem.x0)) is not None:
            x, z = found, cast(Vector, matched(z, known, problem.variable_names, 0.0))
        elif len(x) != problem.n:
            return None
    if (own.rows, len(y)) != (names.rows, problem.m):
        found = matched(y, unpacked(own.rows, "c", len(y)), problem.row_names, 0.0)
        y = found if found is not None else y if len(y) == problem.m else np.zeros(problem.m)
    return Start(x, y, z)


def _blas_threads(threads: int | None, problem: Problem) -> AbstractContextManager[Any]:
    if threads is None:
        return nullcontext()
    from threadpoolctl import threadpool_limits

    choice.preload(_system_entries(problem))
    return threadpool_limits(threads)
