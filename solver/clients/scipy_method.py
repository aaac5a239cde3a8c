"""pasa as a `method=` of scipy.optimize.minimize."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from solver.clients.calls import Call, with_users_errors
from solver.clients.functions import Function, UserObjective
from solver.clients.inverse_hessian import inverse_hessian
from solver.clients.scipy_constraints import optional_call
from solver.clients.scipy_model import ScipyModel
from solver.clients.scipy_options import read_settings
from solver.clients.scipy_report import Monitor, solved


def minimize(
    fun: Any,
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

    The arguments are those of SciPy's function. The options are those of `solver.solve`, and SciPy's usual
    ones. The result has multipliers both as trust-constr gives them (`v`) and as SLSQP does.
    """
    settings, args = read_settings(options), args if isinstance(args, tuple) else (args,)
    # SciPy splits a `fun` that returns its gradient too, behind a cache that would falsify the counts.
    if type(fun).__name__ == "MemoizeJac" and jac == fun.derivative:
        fun, jac = fun.fun, True
    jac = optional_call("jac", jac, args) or jac is True
    second, product = optional_call("hess", hess, args), optional_call("hessp", hessp, args)

    def solve() -> OptimizeResult:
        model = ScipyModel(x0, bounds, constraints, settings)
        function = Function(Call("fun", fun, args), jac, model.scheme, 1)
        monitor = Monitor(callback, lambda: function.fun.count, settings.most_values)
        with np.errstate(all="ignore"):
            model.pose(
                UserObjective(function, model.n, second, product, lambda: model.first_point),
                second is not None,
            )
        result, report = solved(model, monitor, with_bounds=bounds is not None)
        with np.errstate(all="ignore"):
            report.hess_inv = inverse_hessian(model.objective, model.problem, result, settings.options.tol)
        counted = second or product
        report.update(nfev=function.fun.count, njev=function.jacobians, nhev=counted.count if counted else 0)
        return report

    return with_users_errors(solve)
