"""SLEQP moves a start inside where the rows are flat."""

import pytest

import solver
from tests.solver.json_models import model


def test_the_search_for_an_inner_point_ends_where_the_residuals_are_stuck():
    problem = model(
        data={"t": [1.8, 0.8, 1.3], "k": [4.16e8, 6.25e6, 6.56e6]},
        variables={"x": {"size": 3, "lower": 0, "start": [1.2e-25, 0, 3.6e-7]}},
        define={"u": "x * k"},
        minimize="1 + sum((u - t)**2)",
        subject_to=["0.011 * sum(u**2) <= 0.245", "sum(u) <= 1.07e6"],
    )
    result = solver.solve(problem, method="sleqp")
    assert result.status == "optimal" and result.objective == pytest.approx(1)
