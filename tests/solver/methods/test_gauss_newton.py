"""Sums of squares in a model's expressions."""

import numpy as np
import pytest

import solver
from tests.solver.json_models import model


def fit(start, minimize, data, **keys):
    lists = {name: np.asarray(values).tolist() for name, values in data.items()}
    variables = {"b": {"size": len(start), "start": list(start), **keys.pop("bounds", {})}}
    return model(data=lists, variables=variables, minimize=minimize, **keys)


def three_exponentials(**keys):
    t = np.linspace(0, 1.15, 24)
    data = {"t": t, "y": np.exp(-np.outer(t, [1, 3, 5])) @ [0.0951, 0.8607, 1.5576]}
    squares = "sum((b[0] * exp(-b[3] * t) + b[1] * exp(-b[4] * t) + b[2] * exp(-b[5] * t) - y) ** 2)"
    return fit([0.5, 3.6, 4, 0.7, 4.2, 6.3], squares, data, **keys)


def test_three_exponentials_stay_apart():
    result = solver.solve(three_exponentials())
    assert (result.status, result.method) == ("optimal", "gauss-newton")
    assert np.sort(result.x[3:]) == pytest.approx([1, 3, 5], rel=1e-6)


def test_bounds_and_rows_give_newtons_answer_on_its_exact_face():
    keys = {
        "bounds": {"lower": [0.3, 0, 0, 0, 0, 0]},
        "subject_to": ["b[5] - b[4] >= 3", "sum(b[:3]) == 2.5"],
    }
    result = solver.solve(three_exponentials(**keys), method="gauss-newton")
    newton = solver.solve(three_exponentials(**keys), start=result, method="npasa-scaled")
    assert result.status == newton.status == "optimal" and "not on an exact face" not in result.message
    assert result.objective == pytest.approx(newton.objective, rel=1e-8)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_narrow_curved_valley_is_followed_in_few_steps_in_any_units(unit):
    t = np.linspace(7.5, 12.25, 40)
    data = {"t": t, "y": -2500 * (46.7 + t) ** (-1 / 0.93), "u": unit}
    result = solver.solve(
        fit([-1500 * unit, 45, 0.85], "sum((b[0] / u * (b[1] + t) ** (-1 / b[2]) - y) ** 2)", data)
    )
    assert result.status == "optimal" and result.iterations < 100
    assert result.x == pytest.approx([-2500 * unit, 46.7, 0.93], rel=1e-5)


def test_large_residuals_get_newtons_steps_unless_the_method_is_asked_for():
    squares = "sum(((b[0] + t * b[1] - exp(t)) ** 2 + (b[2] + b[3] * sin(t) - cos(t)) ** 2) ** 2)"
    problem = fit([25, 5, -5, -1], squares, {"t": np.arange(1, 21) / 5})
    result = solver.solve(problem)
    assert result.attempts[0].ended == "the residuals stay large" and result.method == "npasa-scaled"
    assert result.objective == pytest.approx(85822.2016) and result.iterations < 30
    asked = solver.solve(problem, method="gauss-newton", max_iter=40)
    assert {attempt.algorithm for attempt in asked.attempts} == {"gauss-newton"}


def test_a_sparse_chain():
    chain = "sum(100 * (b[1:] - b[:-1] ** 2) ** 2 + (1 - b[:-1]) ** 2)"
    result = solver.solve(fit([0.9] * 500, chain, {}), method="gauss-newton")
    assert result.status == "optimal" and result.x == pytest.approx(np.ones(500))


@pytest.mark.parametrize("goal", [{"minimize": "exp(x) - x"}, {"maximize": "sin(x) ** 2"}])
def test_another_objective_is_refused(goal):
    with pytest.raises(ValueError, match="gauss-newton takes a minimized sum of squares"):
        solver.solve(model(variables={"x": {}}, **goal), method="gauss-newton")
