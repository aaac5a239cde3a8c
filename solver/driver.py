"""The one driver: it prepares the model, runs a method within the limits, and says how it ended."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from solver.arrays import as_vector
from solver.linalg import choice
from solver.observer import Observer
from solver.options import OPTIONS, Options
from solver.problem import Problem
from solver.result import Evaluations, Result, Start
from solver.run import Run
from solver.selection import choose_method, load_method
from solver.verdict import reach_verdict


def solve(
    problem: Problem, *, start: Start | Result | None = None, observer: Observer | None = None, **options: Any
) -> Result:
    """Solve the problem, from `start` if one is given. The options are those of `pasa solve`:

    method, tol, time_limit, max_iter, presolve and threads. Ctrl-C ends the solve with the status
    `interrupted`. A bad option or start, or a method that cannot take the problem, raises ValueError.
    """
    chosen = _checked_options(options)
    name = choose_method(problem) if chosen.method == "auto" else chosen.method
    method = load_method(name, problem)
    choice.preload(2 * problem.A.nnz + (problem.objective.hessian_entries or 0))
    advising = choice.advising(None if observer is None else observer.noted)
    with _blas_threads(chosen.threads), advising, np.errstate(all="ignore"):
        run = Run(problem, chosen, _checked_start(start, problem), observer)
        verdict = reach_verdict(run, method, name)
        seconds = run.watch.seconds()
    x, y, z, check = verdict.answer
    return Result(
        status=verdict.status,
        message=verdict.message,
        method=name,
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
    )


def _checked_options(options: dict[str, Any]) -> Options:
    names = [option.name for option in OPTIONS]
    for name in options:
        if name not in names:
            raise ValueError(f"unknown option {name!r}; the options are {', '.join(names)}")
    return Options(**options)


def _checked_start(start: Start | Result | None, problem: Problem) -> Start | None:
    if start is None:
        return None
    y, z = start.row_duals, start.bound_duals
    return Start(
        as_vector("start.x", start.x, problem.n),
        None if y is None else as_vector("start.row_duals", y, problem.m),
        None if z is None else as_vector("start.bound_duals", z, problem.n),
    )


def _blas_threads(threads: int | None) -> AbstractContextManager[Any]:
    if threads is None:
        return nullcontext()
    from threadpoolctl import threadpool_limits

    return threadpool_limits(threads)
