"""scipy.optimize.least_squares, with constraints and standard errors."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from solver.arrays import Vector
from solver.clients.calls import Call, Memory, with_users_errors
from solver.clients.covariance import covariance
from solver.clients.functions import BlackBox, Function, Pattern
from solver.clients.losses import Loss
from solver.clients.scipy_constraints import optional_call
from solver.clients.scipy_model import ScipyModel
from solver.clients.scipy_options import read_settings
from solver.clients.scipy_report import Monitor, solved
from solver.constants import DEPENDENT, SOLVE_ROUNDING
from solver.linalg.assembly import as_dense
from solver.linalg.sparse import Sparse
from solver.model.objective import VectorFunction
from solver.result import Result, Status

# As least_squares numbers them. Any other ending is −1.
CODES = {Status.OPTIMAL: 1, Status.ITERATION_LIMIT: 0, Status.TIME_LIMIT: 0, Status.INTERRUPTED: -2}
NOT_NEEDED = ("x_scale", "tr_solver", "tr_options")  # SciPy's hints, which change no answer
MOST_ENTRIES = 2 * 10**7  # of a dense Jacobian, up to which the covariance is found
ROOT_HALF = math.sqrt(0.5)


def least_squares(
    fun: Callable[..., Any],
    x0: Any,
    jac: Any = None,
    bounds: Any = (-np.inf, np.inf),
    constraints: Any = (),
    *,
    loss: Any = "linear",
    f_scale: float = 1.0,
    args: Any = (),
    kwargs: dict[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Minimize ½ Σ ρ(fun(x)²) within the bounds, and within constraints as `minimize` takes them.

    The call and the result are those of SciPy's function. The result also has the parameters' covariance
    `cov` and standard errors `stderr` on the active face, and the multipliers `v`.
    """
    settings = read_settings(_as_for_minimize(options), ("xtol", "max_nfev"), stacklevel=3)
    rho, args = Loss(loss, f_scale), tuple(args) if isinstance(args, tuple | list) else (args,)
    if kwargs:
        fun, jac = partial(fun, **kwargs), partial(jac, **kwargs) if callable(jac) else jac

    def solve() -> OptimizeResult:
        model = ScipyModel(x0, _as_bounds(bounds), constraints, settings)
        function = Function(Call("fun", fun, args), optional_call("jac", jac, args) or False, model.scheme)
        monitor = Monitor(callback, lambda: function.values, settings.most_values)
        with np.errstate(all="ignore"):
            residuals = Residuals(function, rho, model.first_point)
            model.pose(HalfSquares(residuals), starts_feasible=True)
        result, report = solved(model, monitor, with_bounds=True)
        with np.errstate(all="ignore"):
            return _report(model, residuals, result, report)

    return with_users_errors(solve)


def _as_for_minimize(options: dict[str, Any]) -> dict[str, Any]:
    options = {name: value for name, value in options.items() if name not in NOT_NEEDED}
    if options.get("method") in ("trf", "dogbox", "lm"):
        message = f"method={options.pop('method')!r} is SciPy's; pasa picks one of its own"
        warnings.warn(message, OptimizeWarning, stacklevel=3)
    if "diff_step" in options:
        options["finite_diff_rel_step"] = options.pop("diff_step")
    return options


def _as_bounds(bounds: Any) -> Bounds | None:
    if bounds is None or isinstance(bounds, Bounds):
        return bounds
    try:
        lower, upper = bounds
        return Bounds(lower, upper)
    except (TypeError, ValueError):
        raise ValueError("bounds must be a Bounds, or a pair of the lower and the upper ones") from None


class Residuals(VectorFunction):
    """s(fun(x)) / √2 for the loss's s, so that the sum of their squares is the cost."""

    has_hessian_product = False

    def __init__(self, function: Function, loss: Loss, x: Vector) -> None:
        self.function, self.loss, self.n, self.size = function, loss, len(x), len(function.value(x))
        if self.size == 0:
            raise ValueError("fun must return at least one residual")
        self._pattern, self._jacobian = Pattern(self.size, self.n), Memory(self._differentiate, 1)

    def value(self, x: Vector) -> Vector:
        return ROOT_HALF * self.loss.apply(self.function.value(x))[0]

    def jacobian(self, x: Vector) -> Sparse:
        return self._jacobian(x)

    def _differentiate(self, x: Vector) -> Sparse:
        J, slopes = self._pattern.adopt(self.function.jacobian(x)), self.loss.apply(self.function.value(x))[1]
        return J.with_data(ROOT_HALF * (J.data if slopes is None else J.data * slopes[J.indices]))

    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        raise NotImplementedError

    def sharpen_derivatives(self) -> bool:
        self._jacobian.forget()
        return self.function.sharpen()


class HalfSquares(BlackBox):
    def __init__(self, residuals: Residuals) -> None:
        super().__init__(residuals.function, residuals.n)
        self.residuals = residuals

    def value(self, x: Vector) -> float:
        return float((r := self.residuals.value(x)).dot(r))

    def gradient(self, x: Vector) -> Vector:
        if self.on_gradient is not None:
            self.on_gradient(x)
        return 2 * self.residuals.jacobian(x).tdot(self.residuals.value(x))

    def sharpen_derivatives(self) -> bool:
        return self.residuals.sharpen_derivatives()

    def error_of_differences(self, x: Vector) -> tuple[Vector, Vector] | None:
        J, rounding, _ = self.function.derivative(x)
        if rounding is None:
            return None
        r, slopes = self.residuals.loss.apply(self.function.value(x))
        slopes = np.ones(len(r)) if slopes is None else slopes
        return np.abs(r * slopes) @ rounding, slopes**2 @ J**2

    def sum_of_squares(self) -> VectorFunction:
        return self.residuals


def _report(
    model: ScipyModel, residuals: Residuals, result: Result, report: OptimizeResult
) -> OptimizeResult:
    function, problem, x, n = residuals.function, model.problem, result.x, model.n
    r, J, cov = np.full(residuals.size, np.nan), None, None
    if np.isfinite(result.objective):
        r, J = function.value(x).copy(), function.jacobian(x)
        J = sp.csr_array(J) if sp.issparse(J) else J.copy()
    if result.status == Status.OPTIMAL and max(residuals.size, n) * n <= MOST_ENTRIES:
        accuracy = 10 * DEPENDENT if function.jac is False else SOLVE_ROUNDING
        cov = covariance(problem, result, residuals.value(x), as_dense(residuals.jacobian(x)), accuracy)
    rows = problem.matrix.tdot(result.row_duals)
    if problem.nonlinear is not None and J is not None:
        rows += problem.nonlinear.function.jacobian(x).tdot(result.row_duals[problem.nonlinear.rows])
    report.update(
        status=CODES.get(result.status, -1),
        cost=result.objective,
        fun=r,
        jac=J,
        grad=report.jac,
        optimality=float(
            np.abs(report.jac - rows - result.bound_duals).max(initial=0.0, where=problem.lo < problem.hi)
        ),
        active_mask=(x == problem.hi).astype(int) * (problem.lo < problem.hi) - (x == problem.lo),
        nfev=function.values,
        njev=function.jacobians,
        cov=cov,
        stderr=None if cov is None else np.sqrt(cov.diagonal()),
    )
    return report
