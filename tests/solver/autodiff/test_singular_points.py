"""Derivatives where the chain rule meets an infinite slope."""

import numpy as np
import pytest

from solver import Solver, solve
from tests.io_formats.json_model.json_models import dense, read
from tests.solver.json_models import model

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("each_form")]

STEEP = 1e6


def derivatives(text, at, **bounds):
    """The gradient as an objective and as a row, at two variables."""
    variables = {"x": {"size": 2, **bounds}}
    problem = read({"variables": variables, "minimize": text, "subject_to": [f"{text} <= 1"]})
    x = np.full(2, float(at))
    return problem.objective.gradient(x), dense(problem.nonlinear.function.jacobian(x))[0]


@pytest.mark.parametrize(
    ("text", "at", "bounds", "slopes"),
    [
        ("1 / (1 + 1 / x[0]) + 3 * x[1]", 0, {"lower": 0}, [1, 3]),
        ("sum(1 / (2 + 4 / x))", 0, {}, [0.25, 0.25]),
        ("sqrt(x[0]) ** 2 - cos(sqrt(x[1]))", 0, {"lower": 0}, [1, 0.5]),
        ("sum(x * sqrt(x))", 0, {"lower": 0}, [0, 0]),
        ("sum(x * sqrt(x ** 4))", 0, {}, [0, 0]),
        ("sum(x ** 2) ** 0.75", 0, {}, [0, 0]),
        ("sum(exp(log(x)))", 0, {"lower": 0}, [1, 1]),
        ("sum(sin(sqrt(3 - x)) ** 2)", 3, {"upper": 3}, [-1, -1]),
        ("sum(sqrt(1 - exp(-x)) ** 2)", 0, {"lower": 0}, [1, 1]),
        ("norm(x) + x[0]", 0, {"lower": 0}, [1, 0]),
        ("sum(where(x > 0, sqrt(x), 2 * x))", 0, {"lower": 0}, [2, 2]),
    ],
)
def test_a_limit_is_taken_from_inside(text, at, bounds, slopes):
    for found in derivatives(text, at, **bounds):
        np.testing.assert_allclose(found, slopes, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "at", "bounds", "signs"),
    [
        ("sqrt(x[0]) + x[1] ** 0.3", 0, {"lower": 0}, [1, 1]),
        ("sum(x ** 0.3 - sqrt(x))", 0, {"lower": 0}, [1, 1]),
        ("-sum(arcsin(x))", 1, {"upper": 1}, [-1, -1]),
        ("sqrt(x[0]) - sqrt(x[1])", 0, {"lower": 0, "upper": 0}, [1, -1]),
    ],
)
def test_an_infinite_slope_at_a_binding_bound_has_a_stand_in(text, at, bounds, signs):
    for found in derivatives(text, at, **bounds):
        assert np.isfinite(found).all() and (found * signs > STEEP).all()


def test_a_slope_that_pulls_away_from_the_bound_stays_infinite():
    assert np.isneginf(derivatives("-sum(sqrt(x))", 0, lower=0)).all()


@pytest.mark.parametrize(
    ("text", "bounds"), [("sqrt(x[0] * x[1])", {"lower": 0}), ("sum(sqrt(abs(x)))", {}), ("sum(sqrt(x))", {})]
)
def test_a_slope_that_depends_on_the_direction_is_unknown(text, bounds):
    assert np.isnan(derivatives(text, 0, **bounds)).all()


@pytest.mark.parametrize(
    ("goal", "best"),
    [
        ({"minimize": "sum((1 / (1 + 1 / x) - 0.25) ** 2)"}, 0),
        ({"maximize": "sqrt(x[0] * x[1])"}, 0.5),
        ({"maximize": "sum([3, 4] * sqrt(x))"}, 5),
        ({"minimize": "sum(sqrt(x) - x / 2)"}, 0),
    ],
)
def test_a_solve_from_a_singular_start(goal, best):
    result = solve(read({"variables": {"x": {"size": 2, "lower": 0}}, "subject_to": ["sum(x) <= 1"], **goal}))
    assert result.status == "optimal" and result.objective == pytest.approx(best, abs=1e-6)


def test_a_deep_root_of_an_overflow_has_no_value():
    """At 800 the first is 1/e² in truth, where IEEE arithmetic gives a flat 0."""
    deep = read({"variables": {"x": {}}, "minimize": "1 / (1 + exp(x))**0.0025"}).objective
    shallow = read({"variables": {"x": {}}, "minimize": "1 / (1 + exp(x))**0.75"}).objective
    assert deep.value(np.array([400.0])) == pytest.approx(np.exp(-1))
    assert np.isnan(deep.value(np.array([800.0]))) and shallow.value(np.array([800.0])) == 0


@pytest.mark.parametrize("text", ["rel_entr(x[0], x[1])", "-sqrt(x[0] * x[1])", "-x[0] ** 0.5 * x[1] ** 0.5"])
def test_a_fixed_variable_leaves_the_others_their_slopes(text):
    for gradient in derivatives(f"{text} + 3 * x[1]", 0, lower=0, upper=[0, 1]):
        assert np.isfinite(gradient[0]) and gradient[1] == pytest.approx(3)


@pytest.mark.parametrize("term", ["rel_entr(x, y)", "-xlogy(x, y) + xlogx(x)"])
@pytest.mark.parametrize("in_row", [False, True])
def test_a_term_of_variables_that_are_fixed_at_a_singular_point_is_a_constant(term, in_row):
    """y₁ = x₁ / 2 leaves 1 + log 2."""
    cost = f"sum({term}) + 2 * y[1]"
    variables = {"x": {"lower": [0, 1], "upper": [0, 1]}, "y": {"lower": 0, "upper": [0, 9], "start": 1}}
    variables = {name: {"size": 2, **entry} for name, entry in variables.items()} | {"t": {}}
    goal = {"minimize": "t", "subject_to": [f"{cost} <= t"]} if in_row else {"minimize": cost}
    result = solve(read({"variables": variables, **goal}))
    assert result.status == "optimal" and result.objective == pytest.approx(1 + np.log(2))


@pytest.mark.parametrize(
    "held",
    [{"cap": "x[:2] <= 0"}, {"group": "x[0] + x[1] <= 0"}, {"a": "x[0] == 0", "b": "x[1] <= x[0]"}],
)
def test_an_infinite_slope_is_harmless_where_rows_hold_the_variable(held):
    problem = model(
        variables={"x": {"size": 4, "lower": 0}},
        maximize="sum(sqrt(x))",
        subject_to={"total": "sum(x) <= 2", **held},
    )
    result = solve(problem)
    assert result.status == "optimal"
    assert result.x == pytest.approx([0, 0, 1, 1], abs=1e-6)


@pytest.mark.parametrize("as_bound", [False, True])
def test_a_capacity_can_be_updated_to_zero_and_back(as_bound):
    problem = model(
        data={"cap": 1.0},
        variables={"x": {"lower": 0, "upper": "cap" if as_bound else 9}, "y": {"lower": 0}},
        maximize="sqrt(x) + sqrt(y)",
        subject_to={"total": "x + y <= 4", **({} if as_bound else {"capacity": "x <= cap"})},
    )
    again = Solver(problem)
    for cap in (1.0, 0.0, 1.5):
        again.update(data={"cap": cap})
        result = again.solve()
        assert (result.status, result.objective) == ("optimal", pytest.approx(cap**0.5 + (4 - cap) ** 0.5))


@pytest.mark.parametrize("n", [2, 20_000])
@pytest.mark.parametrize("term", ["rel_entr(x, q)", "exp(x) * log(q)", "exp(x) + log(q)"])
def test_a_term_that_a_zero_in_the_data_makes_infinite_is_named(term, n):
    problem = model(
        data={"q": [0] + [1] * (n - 1)}, variables={"x": {"size": n, "lower": 0.1}}, minimize=f"sum({term})"
    )
    result = solve(problem)
    assert result.status == "evaluation_error"
    assert term in result.message
