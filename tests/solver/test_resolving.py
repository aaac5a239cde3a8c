"""Warm attempts: they agree with cold solves, keep to their budgets, and match a start by name."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import pasa
from solver.methods import convex_qp


def algorithms(result):
    return [attempt.algorithm for attempt in result.attempts]


def transport(rng, curved=0, size=7):
    """Degenerate in x and in y, with a dependent equation, a free variable and ranges."""
    A = sp.vstack([sp.kron(sp.eye(size), np.ones(size)), sp.kron(np.ones(size), sp.eye(size))])
    A = sp.block_diag([A, [[1.0]]]).toarray()
    A[-1, :3], n = 1, size**2 + 1
    bl, bu = np.r_[np.full(2 * size, 2.0), -1], np.r_[np.full(2 * size, 2.0), 3]
    Q, c = np.diag(np.arange(n) < curved).astype(float), np.r_[rng.integers(1, 5, n - 1), 1.0]
    return {
        "Q": Q,
        "c": c,
        "A": A,
        "bl": bl,
        "bu": bu,
        "lo": np.r_[np.zeros(n - 1), -np.inf],
        "hi": np.ones(n),
    }


def problem_of(arrays, sense=1):
    rest = {name: arrays[name] for name in ("A", "bl", "bu", "lo", "hi")}
    return pasa.Problem(pasa.Quadratic(sense * arrays["Q"], sense * arrays["c"]), **rest, maximize=sense < 0)


@pytest.mark.parametrize("curved", [0, 12])
@pytest.mark.parametrize("sense", [1, -1])
def test_pivoting_agrees_with_cold_solves(sparse_way, monkeypatch, curved, sense):
    monkeypatch.setattr(convex_qp, "PIVOTING_SHARE", 1e3)
    rng = np.random.default_rng(curved)
    arrays = transport(rng, curved)
    kept, n, pivots = pasa.Solver(problem_of(arrays, sense)), len(arrays["c"]), 0
    last = kept.solve()
    for step in range(24):
        supply = np.r_[np.tile(rng.integers(1, 4, 7), 2), 0.0]
        arrays |= [
            {"c": np.r_[rng.integers(1, 5, n - 1), 1.0]},
            {"bl": supply - np.eye(15)[-1], "bu": supply + 3 * np.eye(15)[-1]},
            {"hi": rng.choice([1, 2, np.inf], n)},
        ][step % 3]
        kept.update(c=sense * arrays["c"], bl=arrays["bl"], bu=arrays["bu"], hi=arrays["hi"])
        problem = problem_of(arrays, sense)
        cold = pasa.solve(problem)
        for warm in (kept.solve(), last := pasa.solve(problem, start=last)):
            assert algorithms(warm) == ["pivoting"] and warm.objective == pytest.approx(cold.objective)
            pivots += warm.inner_iterations
    assert pivots > 100


def test_an_lp_against_highs_through_infeasible_and_unbounded_steps():
    rng = np.random.default_rng(3)
    A = rng.integers(-2, 3, (12, 8)).astype(float)
    kept, seen = pasa.Solver(pasa.Problem(pasa.Quadratic(None, np.ones(8)), A, None, 1, 0)), set()
    for _ in range(40):
        c, bu = rng.normal(size=8), np.where(rng.random(12) < 0.3, 1e30, rng.integers(-1, 6, 12))
        kept.update(c=c, bu=bu)
        result, peer = kept.solve(), linprog(c, A[bu < 1e30], bu[bu < 1e30], options={"presolve": False})
        assert result.status == {0: "optimal", 2: "infeasible", 3: "unbounded"}[peer.status]
        assert peer.status or result.objective == pytest.approx(peer.fun)
        seen.add(result.status)
    assert len(seen) == 3


def test_beyond_its_budget_the_model_is_presolved_and_solved(monkeypatch):
    arrays = transport(np.random.default_rng(0))
    kept = pasa.Solver(problem_of(arrays))
    kept.solve()
    monkeypatch.setattr(convex_qp, "PIVOTING_SHARE", 0.0)
    kept.update(c=(c := arrays["c"][::-1].copy()))
    result = kept.solve()
    assert algorithms(result) == ["pivoting", "interior-point", "polish"]
    assert result.objective == pytest.approx(pasa.solve(problem_of(arrays | {"c": c})).objective)

    tried = []
    for step in range(7):
        kept.update(c=np.r_[np.roll(c[:-1], step + 1), 1])
        tried.append("pivoting" in algorithms(kept.solve()))
    assert tried == [True, False, True, False, False, False, True]


def test_the_limits_and_the_log_hold_in_a_warm_attempt(caplog):
    arrays = transport(np.random.default_rng(0))
    first, other = (
        pasa.solve(problem_of(arrays)),
        problem_of(arrays | {"c": arrays["c"] + np.eye(50)[3] * -9}),
    )
    assert pasa.solve(other, start=first, time_limit=1e-9).status == "time_limit"
    assert pasa.solve(other, start=first, max_iter=0).status == "iteration_limit"
    assert pasa.solve(other, start=first, verbose=True).status == "optimal"
    assert "pivoting begins at the start's face" in caplog.text and "1.1 pivot" in caplog.text


def test_a_start_is_matched_by_name_as_rows_and_columns_come_and_go(either_way):
    def model(columns, rows):
        cost = {"a": 3, "b": 2, "c": 9, "d": 8}
        A = [[1.0 if row == "cover" else float(column == row[-1]) for column in columns] for row in rows]
        f, sides = pasa.Quadratic(None, [cost[column] for column in columns]), {"cover": (4, np.inf)}
        bl, bu = zip(*(sides.get(row, (-np.inf, 3)) for row in rows), strict=True)
        return pasa.Problem(f, A, bl, bu, 0, variable_names=list(columns), row_names=rows)

    first = pasa.solve(model("abc", ["cover", "cut b", "cut c"]))
    again = pasa.solve(model("dba", ["cut d", "cut a", "cut b", "cover"]), start=first)
    assert (again["a"], again["b"], again.inner_iterations) == (1, 3, 0)
    with pytest.raises(ValueError, match="no name is the same"):
        pasa.solve(model("d", ["cover"]), start=first)


def test_a_model_with_kinks_keeps_the_basis_of_the_lp_that_stands_for_it():
    problem = pasa.model(
        data={"R": np.random.default_rng(0).normal(0.1, 1, (60, 5)), "cap": 0.5},
        variables={"w": {"size": 5, "lower": 0, "upper": "cap"}, "a": {}},
        minimize="a + 10 * mean(maximum(-(R @ w) - a, 0))",
        subject_to=["sum(w) == 1"],
    )
    kept = pasa.Solver(problem)
    kept.solve()
    for cap in (0.3, 0.25, 0.22):
        kept.update(data={"cap": cap})
        result = kept.solve()
        assert algorithms(result) == ["pivoting"] and len(result.row_duals) == 1
        assert result.objective == pytest.approx(pasa.solve(kept.problem).objective)


def pendulum():
    return pasa.model(
        data={"now": [0.6, 0], "g": 9.8},
        variables={"X": {"size": [2, 16]}, "u": {"size": 15, "lower": -7, "upper": 7}},
        minimize="sum(X**2) + 0.01 * sum(u**2)",
        subject_to={
            "first": "X[:, 0] == now",
            "motion": "X[:, 1:] == X[:, :-1] + 0.1 * [X[1, :-1], g * sin(X[0, :-1]) + u]",
            "speed": "X[1, 1:]**2 <= 0.09",
        },
    )


def test_nonlinear_control_goes_on_by_newtons_method():
    kept, counts = pasa.Solver(pendulum()), set()
    result = kept.solve()
    for step in range(14):
        kept.update(data={"now": result["X"][:, 1], **({"g": 9.8 + step / 50} if step % 4 == 0 else {})})
        result, cold = kept.solve(), pasa.solve(kept.problem)
        assert algorithms(result) == ["newton"] and result.method == "newton" and result.iterations <= 10
        assert result.x == pytest.approx(cold.x, abs=1e-6)
        counts.add(np.count_nonzero(result.row_duals) + np.count_nonzero(result.bound_duals))
    assert len(counts) > 1  # the active set has changed


def test_newtons_method_gives_way_and_a_chosen_method_runs():
    problem = pendulum()
    first, kept = pasa.solve(problem), pasa.Solver(problem)
    assert algorithms(pasa.solve(problem, start=first, method="sleqp")) == ["sleqp"]
    kept.solve()
    kept.update(data={"now": [1.5, 0]})  # the pendulum falls whatever the force
    result = kept.solve()
    assert algorithms(result)[:2] == ["newton", "barrier"] and result.status == "locally_infeasible"
    kept.update(data={"now": [0.6, 0]})
    assert kept.solve().objective == pytest.approx(first.objective)


def test_a_maximum_is_not_taken_for_the_minimum():
    """The start is stationary for the new data too, but on the far side of the circle."""
    variables = {"x": {"size": 2, "start": [-1, 0.1]}}
    kept = pasa.Solver(
        pasa.model(data={"p": 1}, variables=variables, minimize="p * x[0]", subject_to=["x @ x == 1"])
    )
    assert kept.solve()["x"] == pytest.approx([-1, 0], abs=1e-6)
    kept.update(data={"p": -1})
    assert kept.solve()["x"] == pytest.approx([1, 0], abs=1e-6)


def test_a_branch_of_minima_that_turns_into_saddles_is_left():
    """On the parabola, f = (p − 1) u² + u⁴. Only the multiplier changes as p passes 1."""
    problem = pasa.model(
        data={"p": 1.005},
        variables={"u": {}, "v": {}},
        minimize="p * v - u**2 + v**2",
        subject_to=["v == u**2"],
    )
    kept = pasa.Solver(problem)
    for p, least in ((1.005, 0), (1.004, 0), (0.99, -(0.01**2) / 4)):
        kept.update(data={"cost:v": p})
        assert kept.solve().objective == pytest.approx(least, abs=1e-10)


def test_a_given_start_takes_the_place_of_the_kept_basis():
    arrays = transport(np.random.default_rng(0))
    kept = pasa.Solver(problem_of(arrays))
    first = kept.solve()
    kept.update(c=arrays["c"][::-1])
    assert kept.solve().objective != pytest.approx(first.objective)
    kept.update(c=arrays["c"])
    again = kept.solve(start=first)
    assert algorithms(again) == ["pivoting"] and again.inner_iterations == 0
    assert again.x == pytest.approx(first.x)
