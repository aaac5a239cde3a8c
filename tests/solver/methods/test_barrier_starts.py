"""The barrier method from starts at which the rows' linearizations mislead."""

import pytest

import solver
from solver.methods.barrier import method
from tests.solver.json_models import model


@pytest.mark.parametrize("feed", [1, 5, 40])
@pytest.mark.parametrize("wanted", [0.3, 2])
def test_a_stirred_tank_is_not_shut_down(feed, wanted):
    variables = {"flow": {"lower": 0, "start": 0.1}, "a": {"lower": 0}, "b": {"lower": 0}}
    balances = [f"flow * ({feed} - a) == a", "flow * b == a"]
    result = solver.solve(model(variables=variables, minimize=f"(flow - {wanted}) ** 2", subject_to=balances))
    assert result.status == "optimal" and result.x[0] == pytest.approx(wanted)


@pytest.mark.parametrize(("burnt", "paths"), [("time * thrust", 1), ("time * thrust * (before - 1)", 2)])
def test_a_second_path_is_followed_only_if_the_variables_on_bounds_multiply(burnt, paths, monkeypatch):
    followed = []

    def follow_path(context, holds_first_mu, follow=method.follow_path):
        followed.append(holds_first_mu)
        return follow(context, holds_first_mu)

    monkeypatch.setattr(method, "follow_path", follow_path)
    mass = {"lower": 1, "start": 2}
    variables = {"time": {"start": 2}, "thrust": {"lower": 0, "start": 1}, "before": mass, "after": mass}
    cost, balance = "(time - 1) ** 2 + thrust + before + after", f"after == before - {burnt}"
    result = solver.solve(model(variables=variables, minimize=cost, subject_to=[balance]), method="barrier")
    assert result.status == "optimal" and result.x == pytest.approx([1, 0, 1, 1])
    assert len(followed) == paths
