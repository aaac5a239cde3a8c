"""The search finds a gain where the Newton step is far too long, as on a tail or in a curved valley."""

import numpy as np
import pytest

import solver
from solver.checks.residuals import with_bound_duals
from solver.clock import Clock
from solver.verify.verifier import is_optimal
from tests.solver.json_models import model

TOL = 1e-6


def with_tail(tail, start=0):
    """The heavy term keeps the residuals small."""
    variables = {"a": {"start": start}, "b": {"start": 4}, "t": {"lower": 1, "start": 1}}
    return model(variables=variables, minimize=f"{tail} + sqrt(1 + (b - 2)**2) + 1e12 * t")


def passes(problem, a, b):
    answer = with_bound_duals(problem, np.array([a, b, 1.0]), np.zeros(0), TOL)
    return is_optimal(problem, answer, TOL, Clock())


@pytest.mark.parametrize("a", [-300, -74, 50, 150])
def test_a_point_on_a_tail_is_refuted(a):
    problem = with_tail("softplus(a) + softplus(-a)")
    assert not passes(problem, a, 2) and passes(problem, 0, 2)


@pytest.mark.parametrize("a", [70, 150, 400])
def test_a_tail_hides_no_gain_in_another_variable(a):
    problem = with_tail("softplus(a) - a * (1 - 1e-15)", start=a)
    assert not passes(problem, a, 4)
    result = solver.solve(problem)
    assert result.status == "optimal" and result.x[1] == pytest.approx(2, abs=1e-2)


def test_a_short_step_is_tried_in_a_narrow_curved_valley():
    valley = model(variables={"x": {}, "y": {}}, minimize="1e-15 * (1e10 * (y - x**2)**2 + (1 - x)**2)")
    answer = with_bound_duals(valley, np.array([30.0, 900.0]), np.zeros(0), TOL)
    assert not is_optimal(valley, answer, TOL, Clock())
