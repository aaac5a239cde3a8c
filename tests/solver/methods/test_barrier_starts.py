"""The barrier method from starts at which the rows' linearizations mislead."""

import pytest

import solver
from tests.solver.json_models import model


@pytest.mark.parametrize("feed", [1, 5, 40])
@pytest.mark.parametrize("wanted", [0.3, 2])
def test_a_stirred_tank_is_not_shut_down(feed, wanted):
    variables = {"flow": {"lower": 0, "start": 0.1}, "a": {"lower": 0}, "b": {"lower": 0}}
    balances = [f"flow * ({feed} - a) == a", "flow * b == a"]
    result = solver.solve(model(variables=variables, minimize=f"(flow - {wanted}) ** 2", subject_to=balances))
    assert result.status == "optimal" and result.x[0] == pytest.approx(wanted)
