"""solver.minimize, called through the real scipy.optimize.minimize."""

import math
import time

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import (
    BFGS,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    basinhopping,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.optimize import minimize as scipy_minimize
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.special import xlogy

import solver

START = [-1.2, 1.0, -1.2, 1.0]
TARGET = np.array([1.0, 2.0, -3.0])


def minimize(*arguments, **keywords):
    return scipy_minimize(*arguments, method=solver.minimize, **keywords)


def distance(x):
    return (x - TARGET) @ (x - TARGET)


def distance_gradient(x):
    return 2 * (x - TARGET)


class Recorded:
    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, x, *rest):
        self.points.append(x.copy())
        return self.function(x, *rest)

    def repeats(self):
        return len(self.points) - len({x.tobytes() for x in self.points})


# Derivatives


@pytest.mark.parametrize(
    ("derivatives", "needs"),
    [
        ({}, None),
        ({"jac": "3-point"}, None),
        ({"jac": rosen_der}, None),
        ({"jac": rosen_der, "hess": BFGS()}, None),
        ({"jac": rosen_der, "hess": "2-point"}, None),
        ({"hess": rosen_hess}, "hessians"),
        ({"jac": rosen_der, "hess": rosen_hess}, "hessians"),
        ({"jac": rosen_der, "hess": lambda x: sp.csr_array(rosen_hess(x))}, "hessians"),
        ({"jac": rosen_der, "hess": lambda x: sp.dia_matrix(rosen_hess(x))}, "hessians"),
        ({"jac": rosen_der, "hess": lambda x: rosen_hess(x).tolist()}, "hessians"),
        ({"jac": rosen_der, "hess": lambda x: aslinearoperator(rosen_hess(x))}, "hessians"),
        ({"jac": rosen_der, "hessp": rosen_hess_prod}, "hessians"),
    ],
)
def test_each_way_to_give_derivatives(derivatives, needs):
    result = minimize(rosen, [0.0, 0.0, 0.5, 0.5], **derivatives)
    assert isinstance(result, OptimizeResult) and result.success and result.status == 0
    assert_allclose(result.x, 1, atol=1e-5)
    assert np.abs(rosen_der(result.x)).max() <= 1.1e-6
    assert result.fun == rosen(result.x)
    assert_allclose(result.jac, rosen_der(result.x), atol=1e-7)
    assert (result.nhev > 0) == bool(needs)


@pytest.mark.parametrize(
    "method", ["pasa", "npasa", "npasa-cg", "npasa-scaled", "genlin", "betralin", "sleqp"]
)
def test_each_method_runs_with_true_counts_and_feasible_points(method):
    fun, jac, hess = Recorded(rosen), Recorded(rosen_der), Recorded(rosen_hess)
    row = LinearConstraint([1, 1, 1, 1], 1, 2)
    result = minimize(
        fun, START, jac=jac, hess=hess, bounds=[(0, 0.7)], constraints=row, options={"method": method}
    )
    expected = scipy_minimize(rosen, START, jac=rosen_der, bounds=[(0, 0.7)], constraints=row, tol=1e-14)
    assert result.success and result.method == method
    assert_allclose(result.x, expected.x, atol=1e-5)
    assert (result.nfev, result.njev, result.nhev) == (len(fun.points), len(jac.points), len(hess.points))
    assert fun.repeats() == jac.repeats() == 0
    points = np.array(fun.points + jac.points + hess.points)
    assert points.min() >= 0 and points.max() <= 0.7
    assert points.sum(1).min() >= 1 - 1e-9 and points.sum(1).max() <= 2 + 1e-9


@pytest.mark.parametrize("call", [minimize, solver.minimize])
def test_a_function_that_returns_its_gradient(call):
    fun = Recorded(lambda x: (rosen(x), rosen_der(x)))
    result = call(fun, START, jac=True)
    assert result.success and result.nfev == len(fun.points) and fun.repeats() == 0


@pytest.mark.parametrize("args", [(TARGET,), TARGET])
@pytest.mark.parametrize("second", [{"hess": lambda x, t: 2 * np.eye(3)}, {"hessp": lambda x, v, t: 2 * v}])
def test_args_reach_every_function(args, second):
    result = minimize(lambda x, t: (x - t) @ (x - t), [0, 0, 0], args, jac=lambda x, t: 2 * (x - t), **second)
    assert_allclose(result.x, TARGET)


def test_one_variable_with_arrays_for_scalars():
    result = minimize(lambda x: (x - 3) ** 2, 0, jac=lambda x: 2 * (x[0] - 3), hess=lambda x: 2)
    assert result.x.tolist() == [pytest.approx(3)] and isinstance(result.fun, float)


def test_a_hessian_whose_pattern_grows():
    def hess(x):
        return sp.csr_array(rosen_hess(x))

    assert hess(np.zeros(4)).nnz < hess(np.ones(4)).nnz
    result = minimize(rosen, np.zeros(4), jac=rosen_der, hess=hess)
    assert_allclose(result.x, 1, atol=1e-6)
    assert result.nit < 50


# Differences


@pytest.mark.parametrize("width", [1.0, 1e-4, 1e-7])
def test_differences_stay_within_the_bounds(width):
    fun = Recorded(lambda x: np.exp(x).sum() - 3 * x[1])
    result = minimize(fun, [5.0, -5.0], bounds=[(0, width)] * 2)
    assert result.success and result.nfev == len(fun.points)
    assert np.min(fun.points) >= 0 and np.max(fun.points) <= width
    assert result.x.tolist() == [0, width]
    assert_allclose(result.v[0], [-1, 3 - math.exp(width)], atol=1e-6)


def test_a_fixed_variable_is_never_moved():
    fun = Recorded(distance)
    result = minimize(fun, [0, 0, 0], bounds=[(None, None), (5, 5), (None, None)])
    assert {x[1] for x in fun.points} == {5}
    assert_allclose(result.x, [1, 5, -3], atol=1e-6)
    assert np.isnan(result.jac).tolist() == np.isnan(result.v[0]).tolist() == [False, True, False]


@pytest.mark.parametrize(("offset", "scale"), [(1e4, 1), (1e6, 1), (0, 1e3), (1e3, 1e3)])
def test_differences_of_a_large_function_meet_the_tolerance(offset, scale):
    result = minimize(lambda x: offset + scale * rosen(x), [-1.2, 1.0])
    assert result.success
    assert scale * np.abs(rosen_der(result.x)).max() <= 2e-6


def test_differences_near_a_singularity_meet_the_tolerance():
    costs = np.array([0.0, 4.0, 9.0, 13.0])
    result = minimize(lambda x: xlogy(x, x).sum() + costs @ x, np.ones(4), bounds=[(0, None)])
    assert result.success
    assert np.abs(np.log(result.x) + 1 + costs).max() <= 2e-6


def test_differences_in_variables_of_small_units():
    result = minimize(lambda x: rosen(1e5 * x), [3e-5, 0], tol=1e-3)
    assert result.success and result.nit < 500
    assert 1e5 * np.abs(rosen_der(1e5 * result.x)).max() <= 2e-3


def test_differences_at_the_edge_of_a_domain_that_no_bound_marks():
    def fun(x):
        return math.nan if x.sum() > 1 + 1e-12 else distance(x - np.array([0, 0, 3]))

    result = minimize(fun, [0, 0, 0], constraints=LinearConstraint([1, 1, 1], ub=1))
    assert result.success
    assert_allclose(result.x, np.array([1, 2, 0]) - 2 / 3, atol=1e-6)


def test_differences_of_single_precision_values():
    result = minimize(lambda x: np.float32(distance(x) + 100), [0, 0, 0], tol=1e-3)
    assert result.success
    assert_allclose(result.x, TARGET, atol=1e-3)


# Bounds and constraints


@pytest.mark.parametrize(
    ("bounds", "x"),
    [
        (None, TARGET),
        ([], TARGET),
        (Bounds(), TARGET),
        (Bounds(0, 1.5), [1, 1.5, 0]),
        (Bounds([-np.inf, 3, -1], np.inf, keep_feasible=True), [1, 3, -1]),
        (Bounds([None, 3, -1], None), [1, 3, -1]),
        ([(0, 1.5)], [1, 1.5, 0]),
        (((None, 0), [3, None], (-np.inf, np.inf)), [0, 3, -3]),
        (np.array([[0, 1], [0, 1], [0, 1]]), [1, 1, 0]),
        ([(np.array([2.0]), None), (None, np.float32(1)), (None, None)], [2, 1, -3]),
        (zip([0, 0, 0], [1, 1, 1], strict=True), [1, 1, 0]),
    ],
)
def test_each_form_of_bounds(bounds, x):
    result = minimize(distance, [9, 9, 9], jac=distance_gradient, bounds=bounds)
    assert result.success and result.maxcv == 0
    assert_allclose(result.x, x, atol=1e-6)
    assert len(result.v) == (bounds is not None)
    assert_allclose(result.jac + sum(result.v), 0, atol=1e-6)


ONES = np.ones(3)
SUM_AT_LEAST_3 = {
    "dense": LinearConstraint(ONES, 3),
    "sparse": [LinearConstraint(sp.csr_array([ONES]), 3, 10)],
    "equality": (LinearConstraint(sp.coo_matrix([ONES]), 3, 3),),
    "generator": (LinearConstraint(ONES, 3) for _ in range(1)),
    "nonlinear": NonlinearConstraint(np.sum, 3, np.inf),
    "nonlinear jac": NonlinearConstraint(np.sum, [3], [3], jac=lambda x: sp.csr_array([ONES])),
    "nonlinear hess": NonlinearConstraint(np.sum, 3, 9, lambda x: ONES, lambda x, v: np.zeros((3, 3))),
    "dict": {"type": "ineq", "fun": lambda x: x.sum() - 3},
    "dict args": [{"type": "EQ", "fun": lambda x, a: [x.sum() - a], "jac": lambda x, a: ONES, "args": (3,)}],
}


@pytest.mark.parametrize("form", SUM_AT_LEAST_3)
def test_each_form_of_constraint(form):
    result = minimize(distance, [0, 0, 0], jac=distance_gradient, constraints=SUM_AT_LEAST_3[form])
    assert result.success and result.maxcv <= 1e-6
    assert_allclose(result.x, TARGET + 1, atol=1e-6)
    assert_allclose(result.v, [[-2]], atol=1e-5)
    assert_allclose(result.multipliers[0], 2, atol=1e-5)


def test_a_constraint_that_returns_a_table_is_flattened():
    result = minimize(
        distance, [0, 0, 0], constraints={"type": "ineq", "fun": lambda x: np.array([x, 9 - x])}
    )
    assert_allclose(result.multipliers, [0, 0, 6, 0, 0, 0], atol=1e-5)


def test_bounds_among_the_constraints():
    result = minimize(distance, [0, 0, 0], jac=distance_gradient, constraints=[Bounds(0, 1.5)])
    assert_allclose(result.v, [[0, 1, -6]], atol=1e-6)


def hock_schittkowski_71(exact):
    def product_hessian(x, v):
        return v[0] * x.prod() * (1 - np.eye(4)) / np.outer(x, x)

    product = {"jac": lambda x: x.prod() / x, "hess": product_hessian} if exact else {}
    squares = {"jac": lambda x: 2 * x, "hess": lambda x, v: 2 * v[0] * sp.identity(4)} if exact else {}
    return {
        "fun": lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        "x0": [1, 5, 5, 1],
        "bounds": Bounds(1, 5),
        "constraints": [
            NonlinearConstraint(np.prod, 25, np.inf, **product),
            LinearConstraint(np.eye(4)[:2], -10, 10),
            NonlinearConstraint(lambda x: x @ x, 40, 40, **squares),
        ],
    }


@pytest.mark.filterwarnings("ignore:delta_grad")
@pytest.mark.parametrize("exact", [False, True])
def test_v_is_that_of_trust_constr(exact):
    result = minimize(**hock_schittkowski_71(exact))
    expected = scipy_minimize(**hock_schittkowski_71(True), method="trust-constr", tol=1e-10)
    assert result.success and result.method == "sqp"
    assert result.fun == pytest.approx(17.0140173, abs=1e-5)
    assert [len(v) for v in result.v] == [len(v) for v in expected.v]
    assert_allclose(np.concatenate(result.v), np.concatenate(expected.v), atol=1e-3)


@pytest.mark.filterwarnings("ignore:Equality and inequality")
def test_multipliers_are_those_of_slsqp():
    rng = np.random.default_rng(1)
    A, target = rng.normal(size=(7, 8)), 5 * rng.normal(size=8)
    model = {
        "fun": lambda x: (x - target) @ (x - target),
        "x0": np.zeros(8),
        "constraints": [
            LinearConstraint(A[:3], [-1, 0, -np.inf], [1, 0, 1]),
            LinearConstraint(A[3:6], [-1, -1, -2], [1, np.inf, 2]),
            LinearConstraint(A[6], 1, 1),
        ],
    }
    expected = scipy_minimize(**model, method="SLSQP", tol=1e-12)
    if "multipliers" not in expected:
        pytest.skip("this SciPy's SLSQP has no multipliers")
    assert np.count_nonzero(expected.multipliers) > 4
    assert_allclose(minimize(**model).multipliers, expected.multipliers, atol=1e-4)


def test_constraints_are_first_called_within_the_linear_ones():
    ball = Recorded(lambda x: 9 - x @ x)
    constraints = [{"type": "ineq", "fun": ball, "jac": lambda x: -2 * x}, LinearConstraint(ONES, 1, 1)]
    result = minimize(distance, [7, -7, 7], jac=distance_gradient, bounds=[(-2, 4)], constraints=constraints)
    assert result.success and ball.repeats() == 0
    assert np.min(ball.points) >= -2 and np.max(ball.points) <= 4
    assert_allclose(np.sum(ball.points, 1), 1, atol=1e-9)


def test_keep_feasible_is_not_passed_over_in_silence():
    with pytest.warns(OptimizeWarning, match="keep_feasible"):
        minimize(distance, [0, 0, 0], constraints=NonlinearConstraint(np.sum, -1, 1, keep_feasible=True))


# How it ends


@pytest.mark.parametrize(
    "region",
    [{"bounds": [(0, 1)], "constraints": LinearConstraint(ONES, 4)}, {"bounds": [(1, 0)]}],
)
def test_infeasible(region):
    fun = Recorded(distance)
    result = minimize(fun, [0, 0, 0], **region)
    assert (result.success, result.status, fun.points) == (False, 2, [])
    assert result.message.startswith("infeasible: ") and result.maxcv > 0.1 and math.isnan(result.fun)


def test_unbounded():
    result = minimize(np.sum, [0, 0, 0], jac=lambda x: ONES)
    assert (result.success, result.status) == (False, 3)


def test_a_function_that_is_nowhere_finite():
    result = minimize(lambda x: math.nan, [0.0])
    assert result.status == 4 and result.message.startswith("evaluation_error: fun is not finite")


@pytest.mark.parametrize("options", [{"maxiter": 3}, {"maxiter": 3.0, "disp": True}, {"max_iter": 3}])
def test_the_iteration_limit(options):
    result = minimize(rosen, START, options=options)
    assert (result.success, result.status, result.nit) == (False, 1, 3)
    assert result.fun == rosen(result.x) < rosen(START)


def test_there_is_a_limit_unless_it_is_lifted(monkeypatch):
    monkeypatch.setattr("solver.clients.scipy_options.MAXITER", 2)
    assert minimize(rosen, START, jac=rosen_der).message == "iteration_limit: max_iter=2 was reached"
    assert minimize(rosen, START, jac=rosen_der, options={"maxiter": np.inf}).success


def test_the_time_limit():
    result = minimize(lambda x: time.sleep(0.01) or rosen(x), START, options={"time_limit": 0.02})
    assert result.status == 1 and result.message == "time_limit: time_limit=0.02 was reached"


def test_tol():
    assert np.abs(minimize(rosen, START, jac=rosen_der, tol=1e-11).jac).max() <= 1e-11


def test_an_unknown_option_is_a_warning_at_the_callers_line():
    with pytest.warns(OptimizeWarning, match="Unknown solver options: maxcor") as caught:
        assert minimize(distance, [0, 0, 0], options={"maxcor": 9, "workers": None}).success
    assert caught[0].filename == __file__


def test_as_the_local_method_of_a_global_one():
    def fun(x):
        return np.cos(14.5 * x[0] - 0.3) + (x[0] + 0.2) * x[0]

    np.random.seed(0)
    result = basinhopping(fun, [1.0], 20, minimizer_kwargs={"method": solver.minimize})
    assert result.x[0] == pytest.approx(-0.1951, abs=1e-4)


# Callbacks


def test_the_three_forms_of_callback():
    seen = [], [], []
    forms = [
        lambda x, unused=None: seen[0].append(x),
        lambda intermediate_result: seen[1].append(intermediate_result),
        lambda x, state: seen[2].append((x, state)),
    ]
    for callback, calls in zip(forms, seen, strict=True):
        result = minimize(rosen, START, jac=rosen_der, callback=callback)
        assert result.success and len(calls) == result.nit
    for k, (x, state, (same_x, same_state)) in enumerate(zip(*seen, strict=True), 1):
        assert x.tolist() == state.x.tolist() == same_x.tolist() == same_state.x.tolist()
        assert (state.fun, state.nit) == (rosen(x), k)


def stop(x):
    raise StopIteration


@pytest.mark.parametrize("callback", [stop, lambda x, state: True])
def test_a_callback_stops_the_solve(callback):
    result = minimize(rosen, START, callback=callback)
    assert (result.success, result.status, result.nit) == (False, 99, 1)
    assert "callback" in result.message and result.fun == rosen(result.x) < rosen(START)


# The user's functions

PLACES = ["fun", "jac", "hess", "hessp", "operator", "row", "row jac", "row hess", "callback"]


def solve_with_hook(place, hook):
    """Solve a model that calls `hook` with the arguments of the function at `place`."""

    def at(name, function):
        def hooked(*vectors):
            value = function(*vectors)
            if name == place:
                hook(*vectors)
            return value

        return hooked

    def operator(x):
        return LinearOperator((4, 4), at("operator", lambda v: rosen_hess_prod(x, v)), dtype=float)

    second = {"hessp": at("hessp", rosen_hess_prod)} if place == "hessp" else {"hess": at("hess", rosen_hess)}
    row = NonlinearConstraint(
        at("row", lambda x: x @ x),
        0,
        2,
        at("row jac", lambda x: 2 * x),
        at("row hess", lambda x, v: 2 * v[0] * np.eye(4)),
    )
    return minimize(
        at("fun", rosen),
        START,
        jac=at("jac", rosen_der),
        constraints=row if place.startswith("row") else None,
        callback=at("callback", np.sum),
        **({"hess": operator} if place == "operator" else second),
    )


@pytest.mark.parametrize("kind", [ValueError, StopIteration, FloatingPointError, MemoryError, SystemExit])
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("calls", [0, 1])
def test_an_exception_reaches_the_user_unchanged(place, kind, calls):
    error, countdown = kind("mine"), iter(range(calls, -1, -1))

    def hook(*vectors):
        if next(countdown, 0) == 0:  # from then on, since one at a probe of linearity is passed over
            raise error

    if (place, kind) == ("callback", StopIteration):
        assert solve_with_hook(place, hook).status == 99
        return
    with pytest.raises(kind) as caught:
        solve_with_hook(place, hook)
    assert caught.value is error and error.__context__ is None and error.__cause__ is None
    assert caught.traceback[-1].name == "hook"


def test_ctrl_c_gives_the_best_point():
    calls = []

    def hook(x):
        calls.append(x)
        if len(calls) == 5:
            raise KeyboardInterrupt

    result = solve_with_hook("fun", hook)
    assert result.status == 99 and result.fun == rosen(result.x) < rosen(START)


@pytest.mark.parametrize("place", PLACES)
def test_a_function_may_spoil_its_arguments(place):
    spoiled = solve_with_hook(place, lambda *vectors: [vector.fill(np.nan) for vector in vectors])
    assert spoiled.success and spoiled.x.tolist() == solve_with_hook(place, lambda *vectors: None).x.tolist()


def test_a_function_may_reuse_the_array_that_it_returns():
    buffer = np.zeros(4)

    def jac(x):
        buffer[:] = rosen_der(x)
        return buffer

    assert minimize(rosen, START, jac=jac).x.tolist() == minimize(rosen, START, jac=rosen_der).x.tolist()


@pytest.mark.parametrize("place", PLACES)
def test_functions_run_under_the_callers_errstate(place):
    states = []
    with np.errstate(divide="raise", over="warn", under="ignore", invalid="raise"):
        solve_with_hook(place, lambda *vectors: states.append(np.geterr()))
        probes = [state for state in states if set(state.values()) == {"ignore"}]
        assert len(probes) <= 3 * (place == "row")  # those for linearity
        assert len(states) > len(probes) and all(state == np.geterr() or state in probes for state in states)


def test_the_solvers_own_arithmetic_is_not_under_it():
    with np.errstate(all="raise"):
        result = minimize(lambda x: math.inf if x[0] < 0.5 else (x[0] - 1) ** 2, [30.0], bounds=[(None, 40)])
    assert result.x[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": [0, np.nan, 0]}, r"x0\[1\] is nan"),
        ({"bounds": [(0, 1)] * 2}, "bounds must have a pair for each of the 3 variables, but has 2"),
        ({"bounds": (0, 1)}, "bounds must be a Bounds or a sequence of"),
        ({"bounds": [(0, 1), (0, np.nan), (0, 1)]}, r"bounds.ub\[1\] is nan"),
        ({"bounds": Bounds([0, 0], 1)}, r"bounds.lb must have shape \(3,\)"),
        ({"constraints": LinearConstraint([1, 1], 0)}, r"constraints\[0\].A must be a matrix of 3 columns"),
        ({"constraints": LinearConstraint([1, np.nan, 1], 0)}, r"constraints\[0\].A\[0, 1\] is nan"),
        ({"constraints": LinearConstraint(ONES, np.nan)}, r"constraints\[0\].lb\[0\] is nan"),
        ({"constraints": NonlinearConstraint(np.sin, [0, 0], 1)}, r"constraints\[0\].lb must have shape"),
        ({"constraints": {"type": "le", "fun": np.sum}}, r"constraints\[0\]\['type'\] must be 'eq' or"),
        ({"constraints": {"type": "eq"}}, r"constraints\[0\]\['fun'\] must be callable"),
        ({"constraints": [Bounds(), np.sum]}, r"constraints\[1\] must be a LinearConstraint"),
        (
            {"constraints": {"type": "eq", "fun": lambda x: x[:2], "jac": lambda x: np.ones((3, 2))}},
            r"constraints\[0\]\['jac'\] must return shape \(2, 3\), but returned shape \(3, 2\)",
        ),
        ({"fun": np.sin}, r"fun must return a scalar, but returned shape \(3,\)"),
        ({"fun": lambda x: None}, "fun must return real numbers: it returned None"),
        ({"fun": lambda x: 1j}, "fun must return real numbers"),
        ({"jac": True}, "fun must return the value and the gradient"),
        ({"jac": lambda x: x[:2]}, r"jac must return shape \(3,\), but returned shape \(2,\)"),
        ({"hess": lambda x: sp.identity(2)}, r"hess must return shape \(3, 3\)"),
        ({"hessp": lambda x, v: 1.0}, r"hessp must return shape \(3,\)"),
        ({"callback": 1}, "callback must be callable"),
        ({"tol": -1}, "tol must be a number above 0"),
        ({"options": {"method": "npasa"}}, "method npasa needs the Hessian"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        minimize(**{"fun": rosen, "x0": [0, 0, 0], **arguments})


def test_the_callers_arrays_are_not_changed():
    arrays = x0, lb, A, H = np.full(3, 9.0), np.full(3, -1e30), np.array([[1.0, 0, 1]]), 2 * np.eye(3)
    for array in arrays:
        array.flags.writeable = False
    bounds, row = Bounds(lb, 5), LinearConstraint(A, 0, 1e30)
    result = minimize(distance, x0, hess=lambda x: H, bounds=bounds, constraints=row)
    assert result.success and not np.shares_memory(result.x, x0)
    assert (bounds.lb.tolist(), row.ub.tolist(), row.A.tolist()) == ([-1e30] * 3, [1e30], [[1, 0, 1]])
