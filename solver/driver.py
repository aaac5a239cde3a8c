"""The one driver: it prepares the model, runs a method within the limits, and says how it ended."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from solver.arrays import as_vector
from solver.late import load
from solver.linalg import choice
from solver.methods.selection import load_method
from solver.methods.small_qp import DenseWay, allowed_steps
from solver.model.problem import Problem, has_kinks
from solver.presolve.model import Model
from solver.run.books import Run
from solver.run.observer import Observer
from solver.run.options import OPTIONS, Options
from solver.run.result import Evaluations, Result, Start, Status, Tally
from solver.run.tracer import Tracer
from solver.run.verdict import reach_verdict
from solver.watch import OutOfTime, Watch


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
        return drive(problem, chosen, warm, observer, Watch(), _prepare)
    return logged(lambda log: drive(problem, chosen, warm, log, Watch(), _prepare), problem, chosen, observer)


def _prepare(run: Run) -> None:
    run.prepare(Model(run.problem, run.options.presolve, run.watch))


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
    watch: Watch,
    prepare: Callable[[Run], None],
    dense: DenseWay | None = None,
) -> Result:
    if not has_kinks(problem):
        return _drive(problem, options, start, observer, watch, prepare, dense)
    from solver.kinks.solving import drive_with_kinks

    return drive_with_kinks(_drive, problem, options, start, observer, watch, prepare)


def _drive(
    problem: Problem,
    options: Options,
    start: Start | None,
    observer: Observer | None,
    watch: Watch,
    prepare: Callable[[Run], None],
    dense: DenseWay | None = None,
) -> Result:
    """A small convex QP is tried the dense way first, on the same clock."""
    dense = dense or DenseWay()
    if dense.has_failed or not (steps := allowed_steps(problem, options)):
        return _run_method(problem, options, start, observer, watch, prepare)
    watch.restart(options.time_limit, None)
    try:
        if result := dense.solve(problem, options, start, observer, watch, steps):
            return result
    except (OutOfTime, KeyboardInterrupt) as stop:
        prepare = partial(_stop, stop)
    result = _run_method(problem, options, start, observer, watch, prepare, watch.seconds())
    dense.has_failed = result.status == Status.OPTIMAL
    return result


def _stop(stop: BaseException, run: Run) -> None:
    raise stop


def _run_method(
    problem: Problem,
    options: Options,
    start: Start | None,
    observer: Observer | None,
    watch: Watch,
    prepare: Callable[[Run], None],
    spent: float = 0.0,
) -> Result:
    method = load_method(options.method, problem, start)
    questions = _questions(options)
    if questions is not None:
        questions.check_questions(problem, options)
    advising = nullcontext() if observer is None else choice.advising(observer.noted)
    starts: tuple[Tally, ...] = ()
    answers: dict[str, Any] = {}
    with _blas_threads(options.threads, problem), advising, np.errstate(all="ignore"):
        watch.restart(options.time_limit, None if observer is None else observer.working)
        watch.limit -= spent
        run = Run(problem, options, start, observer, watch)
        watch.tracer = None if observer is None else Tracer(run, observer)
        verdict = reach_verdict(run, method, prepare)
        watch.tracer = None
        if options.starts > 1:
            verdict, starts = load("solver.multistart.best").best_of_starts(run, method, verdict)
        if questions is not None:
            verdict, answers = questions.answer_questions(run, verdict)
        seconds = spent + watch.seconds()
    x, y, z, check = verdict.answer
    return Result(
        status=verdict.status,
        message=verdict.message,
        method=method.name if run.method == "auto" else run.method,
        objective=check.objective,
        x=x,
        bound_duals=z,
        row_activities=check.row_activities,
        row_duals=y,
        residuals=check.residuals,
        iterations=run.iterations,
        evaluations=Evaluations(run.values, run.gradients, run.hessians),
        seconds=seconds,
        certificate=verdict.certificate,
        conflict=verdict.conflict,
        inner_iterations=watch.inner_iterations,
        starts=starts,
        **answers,
    )


def _questions(options: Options) -> ModuleType | None:
    """Imported ahead of the clock, and only when one is asked, which keeps the command quick to start."""
    asked = options.vertex or options.ranging or options.repair
    return import_module("solver.postoptimal.questions") if asked else None


def _system_entries(problem: Problem) -> int:
    """At most how many entries the model's KKT systems have."""
    nonlinear = 0 if problem.nonlinear is None else len(problem.nonlinear.rows) * problem.n
    work = problem.objective.work()
    of_hessian = (problem.objective.hessian_entries or 0) if work is None else min(work.entries, problem.n**2)
    return 2 * (problem.matrix.entries + min(nonlinear, choice.BLAS_ENTRIES)) + int(of_hessian)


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
    y, z = start.row_duals, start.bound_duals
    return Start(
        as_vector("start.x", start.x, problem.n),
        None if y is None else as_vector("start.row_duals", y, problem.m),
        None if z is None else as_vector("start.bound_duals", z, problem.n),
    )


def _blas_threads(threads: int | None, problem: Problem) -> AbstractContextManager[Any]:
    if threads is None:
        return nullcontext()
    from threadpoolctl import threadpool_limits

    choice.preload(_system_entries(problem))
    return threadpool_limits(threads)
