"""Solver.derivative against differences of re-solves, and against formulas at degenerate points."""

import numpy as np
import pytest

import pasa
from tests.solver.qp.dense.small_qps import KINDS, planted

STEP = 1e-6


def assert_matches_differences(keys, name, direction=1.0, duals=True):
    """One-sided differences of the second order, each from a model of its own."""

    def solved(t):
        value = np.asarray(keys["data"][name]) + t * np.asarray(direction)
        result = pasa.solve(pasa.model(**keys | {"data": keys["data"] | {name: value}}), tol=1e-10)
        assert result.status == "optimal"
        return flat(result)

    def flat(each):
        parts = [each.objective, each.x, *each.report.values()] + [each.row_duals, each.bound_duals] * duals
        return np.concatenate(list(map(np.ravel, parts)))

    rates = flat(pasa.Solver(pasa.model(**keys)).derivative(data={name: direction}))
    h = 100 * STEP
    assert rates == pytest.approx(
        (4 * solved(h) - 3 * solved(0) - solved(2 * h)) / (2 * h), rel=1e-4, abs=1e-5
    )
    assert np.abs(rates).max() > 1e-3


DATA = {"p": 1.5, "v": [1.0, 2.0, 4.0], "M": [[1.0, 2, 1], [3, 1, 2]]}
MODELS = {
    "LP cost": ("maximize", "(v + [p, 0, 0]) @ x", ["M @ x <= [4, 7]"]),
    "LP side and entry": ("maximize", "v @ x", ["M @ x <= [4 * p, 7]", "p * x[2] + x[0] <= 3.1"]),
    "QP": ("minimize", "p * sum(x**2) - 2 * v @ x + p**2", ["1 <= M[0] @ x <= 2 * p"]),
    "smooth f": ("minimize", "sum(exp(p * x) - 3 * v * x)", ["M[1] @ x <= 2"]),
    "curved rows": ("maximize", "v @ x", ["sum(x**2) <= p**2", "log(1 + p * x[2]) + M[0] @ x <= 3.2"]),
    "nonconvex": ("minimize", "sum((x - v / 2)**2)", ["x[0] * x[1] * x[2] == p / 3", "M[0] @ x <= 9"]),
    "lasso": ("minimize", "sum((x - v / 2)**2) + p * sum(abs(x - 0.8))", ["M[0] @ x <= 3.9"]),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("name", "direction"), [("p", 1.0), ("p", -2.0), ("v", [1.0, -1, 0.5]), ("M", np.ones((2, 3)))]
)
def test_against_differences(either_way, model, name, direction):
    sense, objective, constraints = MODELS[model]
    keys = {
        "data": DATA,
        "variables": {"x": {"size": 3, "lower": 0, "upper": "p + 0.2", "start": 1}},
        sense: objective,
        "subject_to": constraints,
        "report": {"length": "p * norm(M @ x) + sum(v)", "worth": "dual(c0) * p"},
    }
    assert_matches_differences(keys, name, direction)


@pytest.mark.parametrize("kind", KINDS)
def test_random_degenerate_qps(either_way, kind):
    """Each either has the objective's difference as its rate, or has no solution just above."""
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(12):
        problem = planted(rng, kind, most=8)[0]
        n, f = problem.n, problem.objective
        Q = f.Q.toarray() + 0.1 * np.eye(n) * (kind == "ill-conditioned")
        c, shift = rng.normal(size=n), problem.A @ rng.normal(size=n) * (rng.random(problem.m) < 0.9)

        def moved(t, Q=Q, c=c, shift=shift, p=problem):
            return pasa.Problem(
                pasa.Quadratic(Q, p.objective.c + t * c), p.A, p.bl + t * shift, p.bu + t * shift, p.lo, p.hi
            )

        kept, above = pasa.Solver(moved(0)), pasa.solve(moved(STEP))
        at = kept.solve()
        try:
            rates = kept.derivative(c=c, bl=shift, bu=shift)
        except pasa.NoDerivative as refusal:
            assert above.status != "optimal" or ("jumps" in str(refusal) and np.linalg.matrix_rank(Q) < n)
            continue
        assert rates.objective == pytest.approx((above.objective - at.objective) / STEP, rel=1e-2, abs=1e-2)
        if np.linalg.eigvalsh(Q)[0] > 1e-3:
            assert rates.x == pytest.approx((above.x - at.x) / STEP, rel=1e-3, abs=1e-3)
        assert kept.solve().objective == pytest.approx(at.objective)


def scalar(objective, *constraints, p=1.0, **variable):
    keys = {
        "minimize": objective,
        "subject_to": constraints,
        "report": {"size": "abs(x)", "count": "sum(x > 0)"},
    }
    return pasa.Solver(pasa.model(data={"p": p}, variables={"x": variable}, **keys))


@pytest.mark.parametrize("objective", ["(x - p)**2", "cosh(x - p)"])
def test_a_weakly_active_bound_has_a_derivative_from_each_side(either_way, objective):
    kept = scalar(objective, p=0.0, lower=0)
    assert [kept.derivative(data={"p": t})["x"] for t in (1, -1)] == pytest.approx([1, 0])
    assert kept.derivative(data={"p": -1}).dual("x") > 0
    assert kept.derivative(data={"p": 1})["size"] == 1 and np.isnan(kept.derivative(data={"p": 1})["count"])


@pytest.mark.parametrize("row", ["x <= p", "exp(x) <= exp(p)"])
def test_at_a_degenerate_vertex_the_duals_jump_on_one_side(either_way, row):
    kept = scalar("-x", row, "x <= 1")
    up, down = (kept.derivative(data={"p": t}) for t in (1, -1))
    assert (up["x"], up.objective, down["x"], down.objective) == pytest.approx((0, 0, -1, 1))
    assert np.isnan([*up.row_duals, *down.row_duals]).any()


def test_a_kink_in_the_data_is_taken_from_above():
    kept = scalar("(x - maximum(p, 1))**2")
    assert [kept.derivative(data={"p": t})["x"] for t in (1, -1)] == pytest.approx([1, 0])


@pytest.mark.parametrize(
    ("kept", "message"),
    [
        (lambda: scalar("x", "x >= p", upper=1), "makes the active constraints conflict"),
        (lambda: scalar("(1 - p) * x", lower=0, upper=1), "not unique, and jumps"),
        (lambda: scalar("x", "x >= p", upper=0), "the status is infeasible"),
        (lambda: scalar("(x - [3, 4][p])**2"), "not smooth in p: minimize.*index"),
    ],
)
def test_refusals(kept, message):
    with pytest.raises(pasa.NoDerivative, match=message):
        kept().derivative(data={"p": 1})


def test_the_directions_of_single_numbers_and_of_matrices():
    """min ½qx² + cx with ax ≥ b has x = b / a, and the dual (qx + c) / a."""
    kept = pasa.Solver(pasa.Problem(pasa.Quadratic([[2.0]], [1.0]), [[4.0]], 8))
    for direction, wanted in [
        ({"data": {"rhs:c0": 1}}, (1.25, 0.25, 0.125)),
        ({"data": {"cost:x0": 1}}, (2, 0, 0.25)),
        ({"A": [[1.0]]}, (-2.5, -0.5, -0.5625)),
        ({"Q": [[1.0]]}, (2, 0, 0.5)),
    ]:
        rates = kept.derivative(**direction)
        assert (rates.objective, rates["x0"], rates.dual("c0")) == pytest.approx(wanted)
    with pytest.raises(ValueError, match="needs a direction"):
        kept.derivative()
    with pytest.raises(ValueError, match="it is a number, so its direction cannot be a vector of 2"):
        scalar("(x - p)**2").derivative(data={"p": [1, 2]})


def test_a_hessian_that_is_too_dense_to_form_serves_by_its_products(monkeypatch):
    monkeypatch.setattr("solver.autodiff.functions.SMALL_HESSIAN", 0)
    monkeypatch.setattr("solver.autodiff.functions.HESSIAN_ENTRIES_PER_EDGE", 0)
    keys = {
        "data": {"p": 1.0},
        "variables": {"x": {"size": 4}},
        "minimize": "cosh(sum(x) - p) + sum((x - arange(4) / 10) ** 2)",
    }
    assert pasa.model(**keys).objective.hessian_entries is None
    assert_matches_differences(keys, "p")
