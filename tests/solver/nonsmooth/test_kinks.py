"""Models with kinks, against the same models rewritten by hand for HiGHS."""

import pickle

import numpy as np
import pytest
from scipy.optimize import linprog

from io_formats.nl import read_nl
from solver import Quadratic, Solver, solve
from solver.autodiff.array_nodes import recording
from solver.autodiff.array_nodes.objective import ArrayObjective
from solver.checks.residuals import value_as_written
from solver.nonsmooth.lifting import lift
from solver.nonsmooth.subgradient import check_at_kinks
from solver.observer import Observer
from tests.io_formats.json_model.json_models import read
from tests.solver.json_models import model as json_model

A, B = np.random.default_rng(0).normal(size=(12, 3)), np.random.default_rng(1).normal(size=12)
I12, ONES = np.eye(12), np.ones((12, 1))
LARGEST = "maximum(maximum(abs(r[0]), abs(r[1])), maximum(abs(r[2]), maximum(abs(r[3]), abs(r[4]))))"


@pytest.fixture(params=["scalars", "whole"], autouse=True)
def each_form(request, monkeypatch):
    if request.param == "whole":
        monkeypatch.setattr(recording, "LARGE", 6)
        monkeypatch.setattr(recording, "TERMS_PER_BLOCK", 0)


def model(bounds=None, **keys):
    data, variables = {"A": A.tolist(), "b": B.tolist()}, {"x": {"size": 3, **(bounds or {})}}
    return read({"data": data, "variables": variables, "define": {"r": "A @ x - b"}, **keys})


def least(costs, rows, sides):
    return linprog(np.concatenate(costs), np.block(rows), np.concatenate(sides), bounds=(None, None)).fun


ZERO = np.zeros(3)
L1 = least([ZERO, np.ones(12)], [[A, -I12], [-A, -I12]], [B, -B])
HINGE = least([ZERO, np.ones(12)], [[A, -I12], [0 * A, -I12]], [B, 0 * B])
CHEBYSHEV = least([ZERO, [1]], [[A[:5], -ONES[:5]], [-A[:5], -ONES[:5]]], [B[:5], -B[:5]])


def solved(problem, **options):
    result = solve(problem, max_iter=500, **options)
    assert result.status == "optimal", result.message
    assert result.x.shape == result.bound_duals.shape == (problem.n,)
    assert result.row_duals.shape == result.row_activities.shape == (problem.m,)
    assert result.objective == value_as_written(problem.objective, result.x)
    _, checked = check_at_kinks(problem, result.x, result.row_duals, result.bound_duals, 1e-6, solve)
    assert checked.check.residuals.within(1e-6)
    return result


@pytest.mark.parametrize(
    ("keys", "best"),
    [
        ({"minimize": "sum(abs(r))"}, L1),
        ({"maximize": "3 - sum(maximum(r, -r))"}, 3 - L1),
        ({"minimize": "sum(maximum(r, 0))"}, HINGE),
        ({"maximize": "sum(minimum(1, 1 - r))"}, 12 - HINGE),
        ({"minimize": LARGEST}, CHEBYSHEV),
        ({"maximize": "x[0] + 2 * x[1]", "subject_to": ["sum(abs(x - 1)) <= 2"]}, 7),
        ({"minimize": "sum(x)", "subject_to": ["minimum(x, 2 * x + 1) >= -3", "x[0] == x[1]"]}, -6),
    ],
)
def test_piecewise_linear_models_are_lps(keys, best):
    problem = model(**keys)
    lifted = lift(problem).lifted
    assert isinstance(lifted.objective, Quadratic) and lifted.nonlinear is None
    result = solved(problem)
    assert result.objective == pytest.approx(best, abs=1e-9) and "global" in result.message


@pytest.mark.parametrize(
    ("keys", "best"),
    [
        ({"minimize": "sum((x - [3, 0.2, -2]) ** 2) + sum(abs(x))"}, 2.75 + 0.04 + 1.75),
        ({"minimize": "sum(abs(r)) ** 2"}, L1**2),
        ({"minimize": "exp(sum(abs(r)) / 9)"}, np.exp(L1 / 9)),
        ({"minimize": "sum(abs(exp(x) - [1, 2, 3])) + 0.1 * sum(x)"}, 0.1 * np.log(6)),
        ({"minimize": "sum(maximum(x ** 2, (x - 2) ** 2))"}, 3),
        ({"minimize": "sum((x - 2) ** 2)", "subject_to": ["sum(abs(x)) + sum(x ** 2) <= 6"]}, 3),
    ],
)
def test_kinks_beside_smooth_terms(keys, best):
    assert solved(model({"lower": -4}, **keys)).objective == pytest.approx(best, rel=1e-5)


def test_a_lasso_keeps_its_data_whole(each_form, monkeypatch):
    monkeypatch.setattr(recording, "LARGE", 6)
    monkeypatch.setattr(recording, "TERMS_PER_BLOCK", 0)
    problem = model(minimize="sum(softplus(r)) + 0.5 * sum(abs(x))")
    assert isinstance(lift(problem).lifted.objective, ArrayObjective)
    x = solved(problem).x
    slopes = A.T @ (1 / (1 + np.exp(B - A @ x)))
    assert 0 < np.count_nonzero(x) < 3 and (abs(slopes) <= 0.5 + 1e-6).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"minimize": "-sum(abs(r))"},
        {"minimize": "sum(minimum(r, 1))"},
        {"minimize": "sum(sin(abs(r)))"},
        {"minimize": "sum(x * abs(r[:3]))"},
        {"minimize": "sum(maximum(r, 0) ** 2 + minimum(0, r) ** 4)"},
        {"minimize": "sum((abs(r) - 1) ** 2)"},
        {"minimize": "sum(where(r > 0, abs(r - 1), 0))"},
        {"subject_to": ["sum(abs(x)) == 1"]},
        {"subject_to": ["sum(abs(x)) >= 1"]},
    ],
)
def test_other_kinks_stay(keys):
    assert lift(model(**keys)) is None


@pytest.mark.parametrize("weight", [1e-9, 1, 1e9])
def test_units_change_nothing(weight):
    result = solved(model(minimize=f"{weight} * sum(abs(A @ (x * [1e-6, 1, 1e9]) - 1e5 * b))"))
    assert result.objective == pytest.approx(weight * 1e5 * L1)


def test_duals_are_rates():
    def best(cap):
        return solved(model(minimize="sum(abs(r))", subject_to=[f"sum(abs(x)) <= {cap}"]))

    result = best(0.1)
    assert result.row_activities[0] == pytest.approx(0.1)
    assert result.row_duals[0] == pytest.approx((best(0.10001).objective - result.objective) / 1e-5, rel=1e-5)


@pytest.mark.parametrize("shift", [1e-3, 1])
def test_no_subgradient_passes_a_wrong_point(shift):
    problem = model(minimize="sum(abs(r))")
    x = solve(problem).x + shift
    assert not check_at_kinks(problem, x, np.zeros(0), ZERO, 1e-6, solve)[1].check.residuals.within(1e-6)


@pytest.mark.parametrize("method", ["pasa", "npasa", "genlin", "sleqp"])
def test_the_method_asked_for_runs(method):
    result = solved(model(minimize="sum(abs(r))"), method=method)
    assert result.method == method and result.objective == pytest.approx(L1)


def test_starts_observers_and_updates_keep_the_users_variables():
    class Points(Observer):
        def iterated(self, iteration):
            sizes.add(len(iteration.point()))

    problem, sizes = pickle.loads(pickle.dumps(model(minimize="sum(abs(r))"))), set()
    assert solved(problem, start=solve(problem), observer=Points()).objective == pytest.approx(L1)
    assert sizes == {3}
    again = Solver(problem)
    assert again.solve().objective == pytest.approx(L1)
    again.update(lo=0, hi=0)
    assert again.solve().objective == pytest.approx(abs(B).sum())


def test_infeasible_and_unbounded_are_proved():
    empty = solve(model(subject_to={"near": "sum(abs(x)) <= 1", "far": "sum(x) >= 2"}))
    assert empty.status == "infeasible" and len(empty.certificate) == 2
    assert sorted(part.split()[1] for part in empty.conflict) == ["far", "near"]
    falling = solve(model(minimize="sum(abs(x)) - 2 * x[0]"))
    assert falling.status == "unbounded" and abs(falling.certificate).sum() < 2 * falling.certificate[0]


def test_a_stall_names_its_kink():
    assert (
        "the kink of 'where(r > 0"
        in solve(model(minimize="sum(where(r > 0, r, -2 * r))"), max_iter=60).message
    )


def test_the_tip_of_a_norm_is_a_minimum_to_the_last_digits():
    result = solve(model(minimize="3 * norm(x - 1) + sum(x)"), max_iter=60)
    assert result.status == "optimal" and result.x == pytest.approx(1, abs=1e-12)


def test_an_nl_model():
    header = "g3 1 1 0\n 2 0 1 0 0\n 0 1\n 0 0\n 0 2 0\n 0 0 0 1\n 0 0 0 0 0\n 0 2\n 0 0\n 0 0 0 0 0\n"
    largest = "O0 0\no12\n3\no15\no1\nv0\nn3\no15\nv1\no1\nv0\nv1\n"  # max(|x − 3|, |y|, x − y)
    problem = read_nl(f"{header}{largest}b\n3\n3\nG0 2\n0 0\n1 0\n".encode(), "m.nl", None, relax=False)
    assert solved(problem).x == pytest.approx([2, 1])


@pytest.mark.parametrize("method", ["auto", "pasa"])
@pytest.mark.parametrize(("f", "best"), [("sum(abs(x))", 4), ("abs(x[0] - x[1]) - x[0]**2", 2.25)])
def test_a_start_on_a_ridge_is_not_called_optimal(method, f, best):
    problem = json_model(variables={"x": {"size": 2, "lower": -2, "upper": 2}}, maximize=f)
    result = solve(problem, method=method)
    assert result.status == "optimal" and result.objective == pytest.approx(best)
