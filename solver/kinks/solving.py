"""A solve of the lifted model, told in the user's terms."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.autodiff.nearest_kink import kink_near
from solver.checks.optimality import Check, check
from solver.kinks.lifting import NEW, Lifting, lift
from solver.kinks.ridges import lower_beside
from solver.kinks.subgradient import check_lifted
from solver.methods.selection import load_method
from solver.model.problem import Problem
from solver.presolve.model import Model
from solver.run.books import Run
from solver.run.observer import Iteration, Observer, Observers
from solver.run.options import Options
from solver.run.result import Evaluations, Result, Start, Status, UnsuitableMethod
from solver.watch import Watch

Drive = Callable[[Problem, Options, Start | None, Observer | None, Watch, Callable[[Run], None]], Result]
Solve = Callable[[Options, Start | None, Observer | None], Result]

ATTEMPTS = 3
TIGHTENING = 0.03  # of the tolerance, from one attempt to the next


def drive_with_kinks(
    drive: Drive,
    problem: Problem,
    options: Options,
    start: Start | None,
    observer: Observer | None,
    watch: Watch,
    prepare: Callable[[Run], None],
) -> Result:
    """Drive the lifted model where there is one that the method can take, and else the model as written."""
    began, drive = perf_counter(), partial(_drive_off_ridges, drive)
    lifting = None if options.vertex or options.ranging else lift(problem)
    if lifting is None or not _takes(options.method, lifting.lifted):
        return drive(problem, options, start, observer, watch, prepare)
    lifted, spent = lifting.lifted, perf_counter() - began

    def solve(options: Options, start: Start | None, observer: Observer | None) -> Result:
        return drive(
            lifted,
            options,
            start,
            observer,
            watch,
            lambda run: run.prepare(Model(lifted, options.presolve, watch)),
        )

    repairs_as_written = options.repair and problem.nonlinear is not None  # no new row may be moved
    result = _solve_lifted(
        lifting, solve, replace(options, repair=False) if repairs_as_written else options, start, observer
    )
    if repairs_as_written and result.status in (Status.INFEASIBLE, Status.LOCALLY_INFEASIBLE):
        return drive(problem, options, start, observer, watch, prepare)
    return replace(result, seconds=result.seconds + spent)


def _drive_off_ridges(
    drive: Drive,
    problem: Problem,
    options: Options,
    start: Start | None,
    observer: Observer | None,
    watch: Watch,
    prepare: Callable[[Run], None],
) -> Result:
    def look(options: Options, start: Start) -> Result:
        return drive(problem, options, start, None, Watch(), lambda run: run.prepare(Model(problem, False)))

    result = drive(problem, options, start, observer, watch, prepare)
    for _ in range(ATTEMPTS):
        if (lower := lower_beside(problem, options, result, look)) is None:
            return result
        again = drive(
            problem, _remaining(options, result, options.tol), Start(lower), observer, watch, prepare
        )
        result = _together(result, again)
    return result


def _takes(method: str, problem: Problem) -> bool:
    with suppress(UnsuitableMethod):
        return method == "auto" or bool(load_method(method, problem))
    return False


def _solve_lifted(
    lifting: Lifting, solve: Solve, options: Options, start: Start | None, observer: Observer | None
) -> Result:
    """`optimal` has to hold with each new variable at exactly the value of its kink.

    The lifted check is then that of the model as written, with the subgradient that the new multipliers pick.
    """
    lifted, n = lifting.lifted, lifting.written.n
    if observer is not None:
        added = f"{lifting.count:,} more variables and {lifted.m - lifting.written.m:,} more rows"
        observer.remarked(f"kinks rewritten with {added}")
        observer = _InUsersTerms(observer, lifting.written)
    if start is not None:
        start = Start(
            lifting.point(start.x), _padded(start.row_duals, lifted.m), _padded(start.bound_duals, lifted.n)
        )
    result, asked = solve(options, start, observer), options
    for attempt in range(1, ATTEMPTS + 1):
        x = lifting.snapped(result.x, result.row_duals) if result.status == Status.OPTIMAL else result.x[:n]
        tight = Start(lifting.point(x), result.row_duals, result.bound_duals)
        is_evaluated = not np.isnan(result.objective)
        measured = check_lifted(lifting, tight, options.tol) if is_evaluated else check(lifted, tight.x)
        holds = is_evaluated and _holds(lifted, measured, options.tol)
        if holds or result.status != Status.OPTIMAL or attempt == ATTEMPTS:
            break
        asked = _remaining(options, result, asked.tol * TIGHTENING)
        result = _together(result, solve(asked, tight, observer))
    if result.status == Status.OPTIMAL and not holds:
        kink = kink_near(lifting.written, x) or "a rewritten term"
        message = f"no subgradient shows the point optimal at the kink of {kink}"
        result = replace(result, status=Status.STALLED, message=message)
    return _restricted(lifting.written, result, x.copy(), measured)


def _holds(problem: Problem, measured: Check, tol: float) -> bool:
    return measured.residuals.within(tol)


def _remaining(options: Options, spent: Result, tol: float) -> Options:
    seconds = options.time_limit and max(options.time_limit - spent.seconds, options.time_limit * 1e-9)
    iterations = options.max_iter and max(options.max_iter - spent.iterations, 0)
    return replace(options, tol=tol, time_limit=seconds, max_iter=iterations, starts=1)


def _together(first: Result, second: Result) -> Result:
    return replace(
        second,
        iterations=first.iterations + second.iterations,
        inner_iterations=first.inner_iterations + second.inner_iterations,
        evaluations=Evaluations(*map(sum, zip(first.evaluations, second.evaluations, strict=True))),
        seconds=first.seconds + second.seconds,
        starts=first.starts,
    )


def _restricted(written: Problem, result: Result, x: Vector, measured: Check) -> Result:
    n, m = written.n, written.m
    lengths = {"bound_duals": n, "cost_ranges": n, "row_duals": m, "side_ranges": m, "repair": m}
    lengths["certificate"] = n if result.status == Status.UNBOUNDED else m
    arrays: dict[str, Any] = {name: getattr(result, name) for name in lengths}
    return replace(
        result,
        x=x,
        objective=result.objective if np.isnan(result.objective) else written.objective.value(x),
        row_activities=check(written, x).row_activities,
        residuals=measured.residuals,
        conflict=tuple(part for part in result.conflict if NEW not in part),
        **{name: array[: lengths[name]].copy() for name, array in arrays.items() if array is not None},
    )


def _padded(duals: Vector | None, size: int) -> Vector | None:
    return None if duals is None else np.pad(duals, (0, size - len(duals)))


class _InUsersTerms(Observers):
    def __init__(self, observer: Observer, written: Problem) -> None:
        super().__init__(observer)

        def iterated(iteration: Iteration) -> None:
            observer.iterated(iteration._replace(point=lambda: iteration.point()[: written.n]))

        def started(method: str, n: int, m: int) -> None:
            observer.started(method, written.n, written.m)

        vars(self).update(iterated=iterated, started=started)
