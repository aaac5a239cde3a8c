"""pasa as a `method=` of scipy.optimize.minimize."""

import inspect
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from solver.clients.calls import Call
from solver.clients.scipy_constraints import slsqp_multipliers
from solver.clients.scipy_model import ScipyModel
from solver.driver import logged
from solver.observer import Iteration, Observer
from solver.options import OPTIONS, Options
from solver.result import Result, Status
from solver.stops import Raised

# As for L-BFGS-B. A function that is not smooth, or a wrong gradient, can keep a method creeping for ever.
MAXITER = 15000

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


def minimize(
    fun: Callable[..., Any],
    x0: Any,
    args: Any = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> OptimizeResult:
    """A method for SciPy: `scipy.optimize.minimize(fun, x0, method=solver.minimize, ...)`.

    The arguments are those of SciPy's function, and the options those of `solver.solve`, with `maxiter` for
    `max_iter`. The result has multipliers both as trust-constr gives them (`v`) and as SLSQP does.
    """
    chosen = _chosen_options(options)
    observer = None if callback is None else _Callback(callback)
    try:
        model = ScipyModel(fun, x0, args, jac, hess, hessp, bounds, constraints, chosen)
        verbose = options.get("disp") or options.get("verbose")
        result = logged(model.solve, model.problem, chosen, observer) if verbose else model.solve(observer)
        return _report(model, result, observer, with_bounds=bounds is not None)
    except Raised as raised:
        error = raised.error
    raise error  # outside the handler, which would become its context


def _chosen_options(given: dict[str, Any]) -> Options:
    options = {
        name: value for name, value in given.items() if value is not None and name not in ("disp", "verbose")
    }
    if (limit := options.pop("maxiter", MAXITER)) != np.inf:
        options.setdefault(
            "max_iter", int(limit) if isinstance(limit, float) and limit.is_integer() else limit
        )
    known = [option.name for option in OPTIONS]
    if unknown := [name for name in options if name not in known]:
        message = f"Unknown solver options: {', '.join(unknown)}; the options are {', '.join(known)}"
        warnings.warn(message, OptimizeWarning, stacklevel=4)
    return Options(**{name: value for name, value in options.items() if name in known})


class _Callback(Observer):
    """Calls back after each iteration, in whichever of SciPy's three forms the function has."""

    def __init__(self, callback: Callable[..., Any]) -> None:
        self.call, self.iterations, self.stopped = Call("callback", callback), 0, False
        parameters: dict[str, inspect.Parameter] = {}
        with suppress(TypeError, ValueError):  # some builtins have no signature
            parameters = dict(inspect.signature(callback).parameters)
        required = [
            p for p in parameters.values() if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
        ]
        self.by_keyword, self.with_state = list(parameters) == ["intermediate_result"], len(required) == 2

    def iterated(self, iteration: Iteration) -> None:
        if iteration.phase == 0:
            return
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
        if self.stopped:
            raise KeyboardInterrupt


def _report(
    model: ScipyModel, result: Result, callback: _Callback | None, with_bounds: bool
) -> OptimizeResult:
    problem, function, x = model.problem, model.function, result.x
    no_slope, no_bound_dual, no_row_dual = model.unknown()
    duals = model.by_constraint(result.row_duals + no_row_dual)
    with np.errstate(all="ignore"):
        gradient = problem.objective.gradient(x) if np.isfinite(result.objective) else np.full(len(x), np.nan)
        values = np.concatenate((x, result.row_activities))
        excess = np.maximum(np.r_[problem.lo, problem.bl] - values, values - np.r_[problem.hi, problem.bu])
    stopped = callback is not None and callback.stopped
    return OptimizeResult(
        message=f"{result.status}: {'the callback asked to stop' if stopped else result.message}",
        success=result.status == Status.OPTIMAL,
        status=CODES[result.status],
        fun=result.objective,
        x=x,
        nit=result.iterations,
        jac=gradient + no_slope,
        nfev=function.fun.count,
        njev=function.jacobians,
        nhev=0 if model.second_derivatives is None else model.second_derivatives.count,
        maxcv=float(excess.max(initial=0.0)),
        v=[0.0 - y for y in duals] + [no_bound_dual - result.bound_duals] * with_bounds,
        multipliers=slsqp_multipliers(model.constraints, duals),
        method=result.method,
        residuals=result.residuals,
        **({} if result.repair is None else {"repair": model.by_constraint(result.repair)}),
        **({"starts": result.starts} if result.starts else {}),
    )
