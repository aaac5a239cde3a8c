"""No answer depends on the units that a model is written in."""

import json
from pathlib import Path

import numpy as np
import pytest
import qpsolvers
from scipy.optimize import minimize

import solver
from io_formats import read_model
from solver.checks.residuals import check, with_bound_duals
from solver.clock import Clock
from solver.verify.verifier import refute
from tests.solver.contexts import METHODS
from tests.solver.json_models import model
from tests.solver.methods.planted import planted

HERE = Path(__file__).parent


def units(rng, size, spread):
    return 10 ** (rng.uniform(-7, 7) + rng.uniform(-spread, spread, size))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(12))
def test_a_planted_qp_in_random_units_has_the_same_optimum(either_way, method, seed):
    rng = np.random.default_rng(seed)
    problem, optimum = planted(seed, ["plain", "linear", "no rows"][seed % 3])
    a, d, e = 10 ** rng.uniform(-9, 9), units(rng, problem.n, 2), units(rng, problem.m, 2)
    f = problem.objective
    other = solver.Problem(
        solver.Quadratic(a * f.Q.toarray() / d / d[:, None], a * f.c / d),
        e[:, None] * problem.A.toarray() / d,
        e * problem.bl,
        e * problem.bu,
        d * problem.lo,
        d * problem.hi,
        x0=d * problem.x0,
    )
    result = solver.solve(other, method=method, max_iter=20_000)
    assert result.status == "optimal", result.message
    assert result.objective / a == pytest.approx(optimum, rel=1e-5, abs=1e-6)
    assert check(problem, result.x / d).residuals.primal <= 1e-9


def planted_exponentials(seed, curved):
    """Σ (exp u − c u) for u = x / d, whose minimum is on a row and on a bound, in random units."""
    rng, n = np.random.default_rng(seed), 6
    u, row = rng.uniform(0.3, 1.5, n), rng.uniform(0.5, 2, n)
    c = np.exp(u) + 0.7 * (2 * row * u if curved else row) - np.eye(n)[0]
    a, d, e = 10 ** rng.uniform(-9, 9), units(rng, n, 2), 10 ** rng.uniform(-8, 8)
    problem = model(
        data={"c": c.tolist(), "d": d.tolist(), "row": row.tolist(), "a": a, "e": e},
        variables={"x": {"size": n, "lower": (d * u * np.eye(n)[0]).tolist(), "start": (2 * d).tolist()}},
        define={"u": "x / d"},
        minimize="a * sum(exp(u) - c * u)",
        subject_to=[f"e * sum(row * u**{1 + curved}) <= e * {float(row @ u ** (1 + curved))!r}"],
    )
    return problem, d * u


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("method", "curved"), [(method, False) for method in METHODS] + [("sleqp", True), ("barrier", True)]
)
def test_a_planted_nonlinear_model_in_random_units_has_the_same_solution(method, curved, seed):
    problem, x = planted_exponentials(seed, curved)
    result = solver.solve(problem, method=method, max_iter=5000)
    assert result.status == "optimal", result.message
    assert result.x == pytest.approx(x, rel=1e-4, abs=0) and result.x[0] == x[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_large_budget_is_spent(method):
    problem = model(
        variables={"x": {"size": 3, "lower": 0, "upper": 1e7}},
        maximize="sum([0.5, 0.3, 0.2] * (1 - exp(-3 * x / 1e7)))",
        subject_to=["sum(x) <= 1e7"],
    )
    result = solver.solve(problem, method=method)
    assert result.status == "optimal" and result.objective == pytest.approx(0.657074, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_small_prices_for_large_amounts(method):
    result = solver.solve(read_model(HERE / "small_prices_big_amounts.lp"), method=method)
    assert result.status == "optimal" and result.x == pytest.approx([3e9, 1e9])


def test_a_tiny_objective_moves_from_a_warm_start():
    def nearest(target):
        objective = solver.Quadratic(1e-10 * np.eye(3), -1e-10 * np.array(target))
        return solver.Problem(objective, [[1, 1, 1]], 1, 1, lo=0)

    after, again = [0, 0.6, 0.4], solver.Solver(nearest([2.0, 0, 0]))
    first = again.solve()
    again.update(c=-1e-10 * np.array(after))
    for result in (again.solve(), *(solver.solve(nearest(after), start=first, method=m) for m in METHODS)):
        assert result.status == "optimal" and result.x == pytest.approx(after, abs=1e-5)


def test_risk_parity_from_daily_variances():
    vol = np.array([0.012, 0.003, 0.009, 0.016, 0.005])
    cov = (0.3 + 0.7 * np.eye(5)) * np.outer(vol, vol)
    budget = {"type": "eq", "fun": lambda w: w.sum() - 1}
    result = minimize(
        lambda w: np.var(w * (cov @ w)),
        np.full(5, 0.2),
        bounds=[(0, 1)] * 5,
        constraints=budget,
        method=solver.minimize,
    )
    assert result.success and result.x == pytest.approx((1 / vol) / (1 / vol).sum(), abs=1e-4)


@pytest.mark.parametrize("method", ["sleqp", "barrier"])
def test_a_small_row_is_not_ignored(either_way, method):
    side = {"lower": 0.001, "upper": 0.2, "start": 0.001}
    problem = model(
        variables={"b": side, "h": side},
        minimize="7850 * b * h",
        subject_to=["b * h**3 / 12 >= 2e-8", "h <= 3 * b"],
    )
    result = solver.solve(problem, method=method)
    assert result.status == "optimal" and result.objective == pytest.approx(2.2203, abs=1e-4)


def test_rounding_does_not_count_against_a_regression_of_prices(either_way):
    solver.register_with_qpsolvers()
    for seed in range(8):
        rng = np.random.default_rng(seed)
        X = np.c_[
            np.ones(500), rng.uniform(600, 4000, 500), rng.integers(1, 6, 500), rng.uniform(2e3, 2e4, 500)
        ]
        y = X @ [5e4, 150, 1e4, 2] + 3e4 * rng.normal(size=500)
        found = qpsolvers.solve_qp(X.T @ X, -X.T @ y, solver="pasa")
        assert found == pytest.approx(np.linalg.lstsq(X, y)[0], rel=1e-6)


@pytest.mark.parametrize("start", [[1e9, 5.5e4], [3e9, 5.8e4], [1e9, 5e4]])
def test_a_step_does_not_leap_onto_a_plateau(start):
    T = np.linspace(300, 400, 12)
    k = 1e9 * np.exp(-6e4 / 8.314 / T)
    with np.errstate(all="ignore"):
        result = minimize(
            lambda p: np.sum((p[0] * np.exp(-p[1] / 8.314 / T) - k) ** 2), start, method=solver.minimize
        )
    assert result.x == pytest.approx([1e9, 6e4], rel=1e-2)


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_the_evidence_has_no_units(scale):
    problem = solver.Problem(solver.Quadratic(scale * np.eye(2), [-scale, -scale]))
    answer = with_bound_duals(problem, np.array([1.0, 1.001]), np.zeros(0), 1e-6)
    evidence = refute(problem, answer, 1e-6, Clock(), convex=True)
    assert evidence.x == pytest.approx([1, 1], abs=1e-9) and evidence.amount == pytest.approx(scale * 5e-7)


def test_check_warns_where_only_the_units_let_an_answer_pass(pasa, tmp_path):
    (tmp_path / "m.lp").write_text("Minimize\n obj: -1e-9 x + [ 1e-9 x ^ 2 ] / 2\nBounds\n x free\nEnd\n")
    solution = pasa("solve", "m.lp", "--json", "-q").json
    (tmp_path / "right.json").write_text(json.dumps(solution))
    (tmp_path / "wrong.json").write_text(json.dumps(solution | {"x": {"x": 0.0}, "objective": 0.0}))
    right, wrong = pasa("check", "m.lp", "right.json"), pasa("check", "m.lp", "wrong.json")
    assert (right.code, right.err, wrong.code) == (0, "", 0) and "better objective" in wrong.err
