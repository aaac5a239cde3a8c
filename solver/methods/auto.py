"""`auto`: the method that is likely to be quickest, and others after it if it turns out slow or fails."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

from solver.methods.catalogue import lack, named
from solver.methods.costs import Costs, estimate
from solver.methods.watchers import Edges, Length, Rate, Watcher
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.run.books import Run, Step
from solver.run.ray_watch import proves_runaway
from solver.run.result import Start
from solver.stops import EvaluationFailed, LocallyInfeasible, Stalled, Unbounded

# Newton's method runs at once if it costs no more than this work, or than so many gradient steps.
SLIGHT_WORK, FEW_STEPS, FEW_WITH_ROWS = 1e8, 30, 100
# A face is hard to find in a Newton system this large, from a start with this share of x on its bounds.
LARGE, CROWDED = 5e4, 0.5
STEPS_IF_CROWDED = 1e5  # gradient steps, which change a face with rows slowly


class Stage(NamedTuple):
    name: str
    reason: str
    watcher: Callable[[Run], Watcher] | None = None
    afresh: bool = False  # whether it begins at the user's start, and not at the best point so far


def plan(problem: Problem, start: Start | None) -> Iterator[Stage]:
    """The stages in turn. Each is worked out only when it is due, so no Hessian is planned in vain."""
    f = problem.objective
    if problem.nonlinear is not None:
        yield from _for_nonlinear_rows(problem, start is not None and start.row_duals is not None)
    elif isinstance(f, QuadraticForm):
        yield Stage("npasa-scaled", "f is quadratic, so one Hessian serves")
    else:
        costs = estimate(problem)
        cheap = "npasa-cg" if f.has_hessian_product and (costs is None or problem.m > 1) else "pasa"
        crowded = costs is not None and start is None and _is_crowded(problem, costs)
        few = FEW_STEPS if problem.m <= 1 else STEPS_IF_CROWDED if crowded else FEW_WITH_ROWS
        if costs is not None and costs.newton > max(SLIGHT_WORK, few * costs.gradient_step):
            yield Stage(cheap, "the Hessian costs many gradients", lambda run: Rate(run, costs))
        if lack("npasa-scaled", problem):
            yield Stage(cheap, "there is no Hessian to factor")
        else:
            yield from _with_hessian(crowded)


def _with_hessian(crowded: bool) -> Iterator[Stage]:
    if crowded:
        yield Stage("barrier", "many bounds are in doubt", Length)
    else:
        yield Stage("npasa-scaled", "the Hessian is worth its cost", Edges)
        yield Stage("barrier", "it stays inside", Length)
    yield Stage("npasa-scaled", "it follows the faces")


def _for_nonlinear_rows(problem: Problem, warm: bool) -> Iterator[Stage]:
    if warm:
        yield Stage(
            "sleqp", "it can use the start's active set", None if lack("barrier", problem) else Length
        )
    if not lack("barrier", problem):
        yield Stage("barrier", "there are nonlinear rows, and second derivatives", Length, afresh=True)
        yield Stage("sleqp", "it takes another path", Length, afresh=True)
        yield Stage("barrier", "it goes on from the best point")
    elif not warm:
        yield Stage("sleqp", "there are nonlinear rows, and no Hessian to factor")


def _is_crowded(problem: Problem, costs: Costs) -> bool:
    on_bounds = ((problem.x0 <= problem.lo) | (problem.x0 >= problem.hi)) & (problem.lo < problem.hi)
    return costs.entries >= LARGE and bool(on_bounds.mean() > CROWDED)


def auto(run: Run) -> Iterator[Step]:
    stages = plan(run.problem, run.start)
    stage, start, model = next(stages), run.start, run.model
    run.remark(f"auto picks {stage.name}: {stage.reason}")
    while True:
        failure, why = None, None
        try:
            why = yield from _watched(run, stage)
        except (Stalled, LocallyInfeasible, EvaluationFailed, Unbounded) as stop:
            if run.solution is not None or (isinstance(stop, Unbounded) and proves_runaway(run, stop)):
                raise
            failure, why = stop, "has stopped short"
        if why is None or (following := next(stages, None)) is None:
            if failure is None:
                return
            raise _ending(run, failure)
        run.remark(f"{stage.name} {why}, so {following.name} goes on: {following.reason}")
        stage = following
        run.resume(None, model if stage.afresh else None)
        best = run.earlier
        run.start = start if stage.afresh or best is None else Start(best.x)


def _watched(run: Run, stage: Stage) -> Generator[Step, None, str | None]:
    """The stage's steps. Return why it hands over, or None if it has finished."""
    watcher = None if stage.watcher is None else stage.watcher(run)
    first = run.earlier is None and run.iterations == 0  # only one start is reported
    for step in named(stage.name, run.problem).steps(run):
        if step.phase > 0 or first:
            yield step
        if watcher is not None and run.solution is None and (why := watcher(run, step)):
            return why
    return None


def _ending(run: Run, failure: Exception) -> Exception:
    """The rows are not locally infeasible if an earlier method has kept them."""
    best = None if run.earlier is None else run.earlier.check
    feasible = best is not None and best.residuals.primal <= run.options.tol and math.isfinite(best.objective)
    if feasible and isinstance(failure, LocallyInfeasible | EvaluationFailed):
        return Stalled("no method gets further than this feasible point")
    return failure
