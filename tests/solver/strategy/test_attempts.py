"""A result names each algorithm that ran."""

import numpy as np
import pytest

from solver import Problem, Quadratic, solve
from tests.solver.json_models import model


def simplex_qp():
    return Problem(
        Quadratic(np.eye(4), [-0.8, -0.6, 0.5, 0.1]), [[1, 1, 1, 2], [1, -1, 2, 1]], [1, -1], 1, lo=0
    )


def rosenbrock():
    variables = {"x": {"size": 2, "lower": -2, "upper": 0.8, "start": [-1.2, 0.5]}}
    return model(variables=variables, minimize="100 * (x[1] - x[0]**2)**2 + (1 - x[0])**2")


def names(result):
    return [attempt.algorithm for attempt in result.attempts]


def test_a_small_qp_is_solved_by_goldfarb_and_idnani():
    assert names(solve(simplex_qp())) == ["goldfarb-idnani"]


def test_a_qp_takes_interior_iterations_and_a_polish(sparse_way):
    result = solve(simplex_qp())
    assert (result.method, names(result)) == ("npasa-scaled", ["interior-point", "polish"])
    assert sum(attempt.iterations for attempt in result.attempts) == result.inner_iterations > 0
    assert result.attempts[-1].ended == "optimal"
    assert names(solve(simplex_qp(), start=result)) == ["polish"]


@pytest.mark.parametrize("method", ["pasa", "lbfgs", "npasa", "npasa-cg", "genlin", "sleqp", "barrier"])
def test_the_method_that_is_asked_for_is_the_only_one_that_runs(method):
    result = solve(rosenbrock(), method=method)
    assert (result.status, result.method, set(names(result))) == ("optimal", method, {method})
    assert sum(attempt.iterations for attempt in result.attempts) == result.iterations


def test_a_limit_is_the_reason_of_the_last_attempt():
    assert "iteration limit" in solve(rosenbrock(), method="pasa", max_iter=2).attempts[-1].ended


def test_lbfgs_refuses_rows():
    with pytest.raises(ValueError, match="takes bounds only, and the model has the row c0"):
        solve(simplex_qp(), method="lbfgs")
