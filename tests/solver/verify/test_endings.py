"""`unbounded` is never claimed for a large or a flat model, and a solve that cannot finish ends well."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import solver
from io_formats import read_model
from solver.checks.rays import proves_unbounded
from tests.solver.contexts import METHODS
from tests.solver.json_models import model
from tests.solver.methods.genlin_models import Smooth


def test_a_parabola_over_the_years_is_not_unbounded(either_way):
    problem = read_model(Path(__file__).parent / "unbounded_year_trend.lp")
    result = solver.solve(problem)
    assert result.status == "optimal" and result.objective == pytest.approx(-2636999.5, rel=1e-5)
    flattest = np.linalg.eigh(problem.objective.Q.toarray())[1][:, 0]
    assert not any(proves_unbounded(problem, np.zeros(3), sign * flattest) for sign in (1, -1))


def test_a_singular_sum_of_squares_is_not_unbounded(either_way):
    M = np.arange(100.0**2).reshape(100, 100)
    result = solver.solve(solver.Problem(solver.Quadratic(M.T @ M, M.sum(axis=0))))
    assert result.status == "optimal" and result.objective == pytest.approx(-50, abs=1e-4)


def test_a_ray_whose_gain_is_the_rounding_of_its_rows_proves_nothing():
    # min u with u ≥ |x − y|: along (1, 1) the rows' terms are large, and u may seem to fall.
    problem = solver.Problem(solver.Quadratic(None, [0, 0, 1]), [[1, -1, 1], [-1, 1, 1]], 0)
    assert not proves_unbounded(problem, np.zeros(3), np.array([1.0, 1.0, -1e-14]))


def test_a_point_that_is_all_rounding_lends_no_size_to_such_a_ray():
    # min u with u ≥ 20 xᵢ − Σx for each i. At x ≈ 0 the values suggest that u is far smaller than x.
    A = np.c_[20 * np.eye(20) - 1, -np.ones(20)]
    problem = solver.Problem(solver.Quadratic(None, np.eye(21)[-1]), 1e8 * A, None, 0)
    x, d = np.r_[np.full(20, -1e-12), 1e-24], np.r_[np.ones(20), -1e-12]
    assert not proves_unbounded(problem, x, d)


@pytest.mark.parametrize("method", METHODS)
def test_a_huge_but_bounded_product_is_maximized(method):
    problem = model(
        variables={"x": {"size": 8, "lower": 0, "upper": 4000, "start": 100}},
        maximize=" * ".join(f"x[{j}]" for j in range(8)),
        subject_to=["sum(x) <= 4000"],
    )
    result = solver.solve(problem, method=method)
    assert result.status == "optimal" and result.x == pytest.approx(np.full(8, 500), rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "pasa", "npasa", "sleqp", "barrier"])
@pytest.mark.parametrize("f", ["-x**3", "-exp(x)", "-1 / x"])
def test_an_objective_that_runs_away_or_has_a_pole_is_unbounded(method, f):
    result = solver.solve(model(variables={"x": {"lower": 0, "start": 1}}, minimize=f), method=method)
    assert result.status == "unbounded" and result.objective <= -1e20


@pytest.mark.parametrize("method", ["auto", "pasa", "barrier"])
@pytest.mark.parametrize("f", ["-log(x + y)", "1e-9 * ((x - y)**2 * (1 + exp(-x)) - 1e-3 * x)"])
def test_a_slope_that_fades_or_drowns_in_rounding_is_no_minimum(method, f):
    start = {"lower": 0.5, "start": 1}
    result = solver.solve(model(variables={"x": start, "y": start}, minimize=f), method=method, max_iter=3000)
    assert result.status != "optimal"


def test_check_refuses_a_large_value_alone(pasa, tmp_path):
    keys = {"variables": {"x": {"lower": 0, "upper": 1e9, "start": 1}}, "maximize": "x**3"}
    (tmp_path / "boxed.json").write_text(json.dumps(keys))
    (tmp_path / "open.json").write_text(json.dumps(keys | {"variables": {"x": {"lower": 0, "start": 1}}}))
    solution = pasa("solve", "open.json", "--json", "-q").json | {"x": {"x": 1e8}, "objective": 1e24}
    (tmp_path / "claim.json").write_text(json.dumps(solution))
    assert [pasa("check", name, "claim.json").code for name in ("open.json", "boxed.json")] == [0, 1]


def test_a_solve_at_a_kink_ends_soon():
    a, b = np.random.default_rng(3).random((2, 10))
    result = minimize(lambda x: np.abs(x[0] * a - b).sum(), [0.5], method=solver.minimize)
    assert result.nfev < 10_000 and result.fun < min(np.abs(x * a - b).sum() for x in b / a) + 1e-4


@pytest.mark.parametrize("method", ["pasa", "npasa", "sleqp"])
def test_a_wrong_gradient_stalls_soon(method):
    f = Smooth(2, lambda x: x @ x, lambda x: 2 * x + [1, -3], lambda x: 2 * np.eye(2))
    result = solver.solve(solver.Problem(f, x0=[1, 1]), method=method)
    assert result.status == "stalled" and result.iterations < 1000


@pytest.mark.parametrize("method", ["pasa", "npasa", "npasa-scaled", "genlin", "sleqp", "barrier"])
@pytest.mark.parametrize("limit", [1, 2, 3, 5, 8])
def test_a_solve_that_is_cut_short_returns_its_lowest_point(method, limit):
    seen = []

    def value(x):
        seen.append(100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2)
        return seen[-1]

    def gradient(x):
        return np.array([-400 * x[0] * (x[1] - x[0] ** 2) - 2 * (1 - x[0]), 200 * (x[1] - x[0] ** 2)])

    def hessian(x):
        return np.array([[1200 * x[0] ** 2 - 400 * x[1] + 2, -400 * x[0]], [-400 * x[0], 200]])

    problem = solver.Problem(Smooth(2, value, gradient, hessian), [[1, 1]], None, 1.5, x0=[-1.2, 1])
    result = solver.solve(problem, method=method, max_iter=limit)
    assert result.status == "iteration_limit" and result.objective == min(seen)
