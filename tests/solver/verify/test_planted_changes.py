"""No change of origin, constant, weight or idle bound may cost an answer or give a wrong one."""

import numpy as np
import pytest
from scipy.optimize import minimize

import solver
from solver import Problem, Quadratic, Solver, Start, solve
from tests.solver.json_models import model as json_model
from tests.solver.verify.families import CHANGES, planted_qp

SEEDS = range(12)
UNIX_TIME = 1_700_000_000


def by_update(problem):
    n = problem.n
    first = Problem(Quadratic(problem.objective.H.to_scipy(), np.ones(n)), problem.A, lo=-1, hi=1)
    (again := Solver(first)).solve()
    again.update(c=problem.objective.c, bl=problem.bl, bu=problem.bu, lo=problem.lo, hi=problem.hi)
    return again.solve()


ROUTES = {
    "cold": solve,
    "warm": lambda problem: solve(problem, start=Start(np.ones(problem.n), np.ones(problem.m))),
    "update": by_update,
}


def assert_finds(result, x, seed, size=1.0):
    assert result.status == "optimal", f"seed {seed} was refused: {result.message}"
    assert (abs(result.x - x) <= 1e-4 * size).all(), f"seed {seed} is a false claim"


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("change", CHANGES)
def test_a_qp_keeps_its_solution(either_way, change, route, linear):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        model = change(planted_qp(rng, linear), rng)
        width = np.minimum((model.upper - model.lower)[: len(model.x)], 1.0)
        assert_finds(ROUTES[route](model.problem()), model.x, seed, width)


@pytest.mark.parametrize("change", CHANGES)
def test_an_lp_keeps_its_vertex(change):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        model = change(planted_qp(rng, linear=True), rng)
        assert_finds(solve(model.problem(), vertex=True), model.x, seed)


@pytest.mark.parametrize("route", ROUTES)
def test_without_its_bounds_a_singular_qp_is_unbounded(either_way, route):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        B = rng.integers(-5, 6, (3, 5)).astype(float)
        ray = np.linalg.svd(B)[2][-1]
        result = ROUTES[route](Problem(Quadratic(B.T @ B, ray + B[0]), B[:1], -1, 1))
        assert result.status == "unbounded", seed
        assert result.certificate @ ray < 0 and np.allclose(B @ result.certificate, 0, atol=1e-9)


@pytest.mark.parametrize(
    "method", ["auto", "pasa", "lbfgs", "npasa", "npasa-cg", "genlin", "sleqp", "barrier"]
)
def test_an_exact_fit_is_optimal(method):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        A, x = rng.standard_normal((4, 4)) + 3 * np.eye(4), rng.standard_normal(4)
        data = {"A": A.tolist(), "b": np.tanh(A @ x / 9).tolist()}
        problem = json_model(
            variables={"x": {"size": 4}}, data=data, minimize="sum((tanh(A @ x / 9) - b)**2)"
        )
        assert_finds(solve(problem, method=method), x, seed)


@pytest.mark.parametrize("method", ["auto", "pasa", "lbfgs", "npasa", "npasa-cg", "genlin"])
@pytest.mark.parametrize(("origin", "extra"), [(UNIX_TIME, "0"), (0, "1e12"), (0, "1e9 * t")])
def test_a_smooth_model_keeps_its_minimum(method, origin, extra):
    for seed in SEEDS:
        slopes = np.random.default_rng(seed).uniform(0.5, 4, 3)
        problem = json_model(
            variables={"x": {"size": 3, "start": origin + 0.3}, "t": {"lower": 1, "start": 2}},
            data={"w": slopes.tolist()},
            minimize=f"sum(exp(x - {origin}) - w * (x - {origin})) + t + {extra}",
        )
        assert_finds(solve(problem, method=method), np.r_[origin + np.log(slopes), 1], seed, size=20)


@pytest.mark.parametrize("has_gradient", [True, False])
@pytest.mark.parametrize("origin", [0, UNIX_TIME])
def test_rosenbrocks_function_from_scipy_has_no_origin(origin, has_gradient):
    from scipy.optimize import rosen, rosen_der

    jac = (lambda x: rosen_der(x - origin)) if has_gradient else None
    result = minimize(
        lambda x: rosen(x - origin), origin + np.array([-1.2, 1]), jac=jac, method=solver.minimize
    )
    assert result.success and abs(result.x - origin - 1).max() < 1e-3


def test_kinks_far_from_the_origin_keep_their_median():
    times = UNIX_TIME + np.array([0, 7, 11, 30, 500])
    result = solve(json_model(variables={"t": {}}, data={"T": times.tolist()}, minimize="sum(abs(t - T))"))
    assert result.status == "optimal" and result.x[0] == pytest.approx(times[2], abs=1e-4)
    assert result.objective == pytest.approx(523, abs=1e-3)


def test_f_is_reported_as_it_is_written():
    f = f"(t - {UNIX_TIME})**2 + (t - {UNIX_TIME + 20})**2"
    assert solve(json_model(variables={"t": {}}, minimize=f)).objective == pytest.approx(200)


@pytest.mark.parametrize("huge", [1e9, 1e14, 1e19])
def test_bounds_that_stand_for_none_do_no_harm_beside_a_nonlinear_row(huge):
    variables = {"x": {"size": 2, "lower": -huge, "upper": huge}}
    result = solve(json_model(variables=variables, minimize="x[0] + x[1]", subject_to=["x @ x <= 2"]))
    assert_finds(result, -np.ones(2), 0)


def test_a_row_in_unix_time_is_not_passed_by_its_large_terms():
    row, variables = f"(t - {UNIX_TIME})**2 <= 3600", {"t": {"lower": UNIX_TIME + 600}}
    assert "infeasible" in solve(json_model(variables=variables, minimize="t", subject_to=[row])).status


def test_a_heavy_penalty_hides_no_saddle():
    problem = json_model(
        variables={"x": {"size": 2, "lower": -1, "upper": 1}}, minimize="1e9 * (x[0] - x[1])**2 - x[0]**2"
    )
    result = solve(problem)
    assert result.objective == pytest.approx(-1) and "global minimum of" not in result.message


def test_the_tip_of_a_norm_is_not_its_maximum():
    problem = json_model(variables={"x": {"size": 2, "lower": -1, "upper": 1}}, maximize="norm(x)")
    assert solve(problem).objective == pytest.approx(np.sqrt(2))


def test_the_centre_of_a_sphere_is_not_locally_infeasible():
    result = solve(json_model(variables={"x": {"size": 3}}, minimize="sum(x**4)", subject_to=["x @ x == 1"]))
    assert result.status == "optimal" and result.x @ result.x == pytest.approx(1)


@pytest.mark.parametrize("method", ["auto", "pasa", "npasa", "npasa-cg", "genlin", "sleqp", "barrier"])
def test_any_finite_data_end_in_a_status(method):
    sizes = [0, 0, 1, 1, 1, 5e-324, 1e-310, 1e-150, 1e-19, 1e19, 1e150, 1e300]
    for seed in range(30):
        rng = np.random.default_rng(seed)
        A, c, diagonal, b = (
            rng.choice(sizes, shape) * rng.choice([-1, 1], shape) for shape in ((2, 3), 3, 3, 2)
        )
        problem = Problem(Quadratic(np.diag(abs(diagonal)), c), A, bu=np.clip(b, -1e19, 1e19), lo=0)
        result = solve(problem, method=method, max_iter=200, time_limit=20)
        assert result.status != "time_limit", seed
        assert result.status != "optimal" or max(result.residuals) <= 1e-6, seed


@pytest.mark.parametrize("presolve", [False, True])
def test_a_conflict_at_a_far_origin_is_found(presolve):
    """The points that violate the rows least are unbounded, and at 1e15 rounding covers the violation."""
    A = np.array([
        [4, 0, 0, 1, -5, 4, -5, 0, 5, 2, -4],
        [1, 2, -1, 0, 2, -3, -5, -1, 3, -2, 4],
        [1, 0, 1, 0, 1, -2, 3, 2, 0, -5, -1],
        [3, 5, 5, 0, 1, 2, 3, 4, 1, -5, -1],
    ])  # fmt: skip
    inf, origin = np.inf, np.full(11, 1e9)
    rows = np.array([[-31, -inf, -10, -inf], [-18, inf, inf, -24]]) + A @ origin
    lo = origin + np.array([0, 0, -3, -inf, -inf, 1, -1, -1, -3, -inf, -3])
    hi = origin + np.array([0, 8, -3, inf, 5, inf, 5, -1, inf, inf, inf])
    assert solve(Problem(Quadratic(None, A[-1]), A, *rows, lo, hi), presolve=presolve).status == "infeasible"
