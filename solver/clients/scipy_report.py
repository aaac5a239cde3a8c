"""Following a solve as SciPy's callers expect: the callback, the limit on evaluations, and the result."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from solver.clients.calls import Call
from solver.clients.scipy_constraints import slsqp_multipliers
from solver.clients.scipy_model import ScipyModel
from solver.driver import logged
from solver.observer import Iteration, Observer
from solver.result import Result, Status
from solver.stops import Raised

# As linprog numbers them; 99 is what minimize gives when a callback stops it.
CODES = {
    Status.OPTIMAL: 0,
    Status.ITERATION_LIMIT: 1,
    Status.TIME_LIMIT: 1,
    Status.INFEASIBLE: 2,
    Status.LOCALLY_INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.STALLED: 4,
    Status.EVALUATION_ERROR: 4,
    Status.INTERRUPTED: 99,
}


class _Callback:
    """A callback in whichever of SciPy's three forms it has."""

    def __init__(self, callback: Callable[..., Any]) -> None:
        self.call, self.iterations, self.stopped = Call("callback", callback), 0, False
        parameters: dict[str, inspect.Parameter] = {}
        with suppress(TypeError, ValueError):  # some builtins have no signature
            parameters = dict(inspect.signature(callback).parameters)
        required = [
            p for p in parameters.values() if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
        ]
        self.by_keyword, self.with_state = list(parameters) == ["intermediate_result"], len(required) == 2

    def __call__(self, iteration: Iteration) -> None:
        self.iterations += 1
        state = OptimizeResult(x=np.array(iteration.point()), fun=iteration.objective, nit=self.iterations)
        try:
            if self.by_keyword:
                self.call(intermediate_result=state)
            elif self.with_state:
                self.call.args = (state,)
                self.stopped = bool(self.call(state.x))
            else:
                self.call(state.x)
        except Raised as raised:
            if not isinstance(raised.error, StopIteration):
                raise
            self.stopped = True


class Monitor(Observer):
    """Ends the solve after an iteration if the callback asks to, or if `fun` has been called too often."""

    def __init__(
        self, callback: Callable[..., Any] | None, count: Callable[[], int], most_values: float
    ) -> None:
        self.callback = None if callback is None else _Callback(callback)
        self.count, self.most_values = count, most_values
        self.ending: tuple[Status, str] | None = None

    def iterated(self, iteration: Iteration) -> None:
        if self.callback is not None and iteration.phase > 0:
            self.callback(iteration)
            if self.callback.stopped:
                self.ending = Status.INTERRUPTED, "the callback asked to stop"
        if self.ending is None and self.count() >= self.most_values:
            self.ending = Status.ITERATION_LIMIT, f"the limit of {self.most_values} evaluations was reached"
        if self.ending is not None:
            raise KeyboardInterrupt


def solved(model: ScipyModel, monitor: Monitor, with_bounds: bool) -> tuple[Result, OptimizeResult]:
    observer = None if monitor.callback is None and monitor.most_values == np.inf else monitor
    with model.settings.pool() as model.scheme.workers:
        if model.settings.verbose:
            result = logged(model.solve, model.problem, model.options, observer)
        else:
            result = model.solve(observer)
    model.scheme.workers = None
    if monitor.ending is not None:
        result = replace(result, status=monitor.ending[0], message=monitor.ending[1])
    return result, _report(model, result, with_bounds)


def _report(model: ScipyModel, result: Result, with_bounds: bool) -> OptimizeResult:
    problem, x = model.problem, result.x
    no_slope, no_bound_dual, no_row_dual = model.unknown()
    duals = model.by_constraint(result.row_duals + no_row_dual)
    with np.errstate(all="ignore"):
        gradient = problem.objective.gradient(x) if np.isfinite(result.objective) else np.full(len(x), np.nan)
        values = np.concatenate((x, result.row_activities))
        lower, upper = np.concatenate((problem.lo, problem.bl)), np.concatenate((problem.hi, problem.bu))
        excess = np.maximum(lower - values, values - upper)
    return OptimizeResult(
        message=f"{result.status}: {result.message}",
        success=result.status == Status.OPTIMAL,
        status=CODES[result.status],
        fun=result.objective,
        x=x,
        nit=result.iterations,
        jac=gradient + no_slope,
        maxcv=float(excess.max(initial=0.0)),
        v=[0.0 - y for y in duals] + [no_bound_dual - result.bound_duals] * with_bounds,
        multipliers=slsqp_multipliers(model.constraints, duals),
        method=result.method,
        residuals=result.residuals,
        **({} if result.repair is None else {"repair": model.by_constraint(result.repair)}),
        **({"starts": result.starts} if result.starts else {}),
    )
