"""A variable that is nearly 0, as starts often are, does not hide a slope from the check."""

import numpy as np
import pytest

import solver
from solver.checks.residuals import Answer, check
from solver.clock import Clock
from solver.verify.verifier import is_optimal
from tests.solver.json_models import model

TARGET = [1.0, 2.0]
MISFITS = {
    "coupled squares": "(x[0] - 1)**2 + (x[0] + x[1] - 3)**2",
    "separable": "sum(cosh(x - t) - 1)",
    "coupled": "sqrt(1 + (x[0] - 1)**2) + sqrt(1 + (x[0] + x[1] - 3)**2) - 2",
}
ROWS = {
    "none": [],
    "linear": ["x[0] + x[1] <= 10"],
    "order": ["x[0] <= 5 * x[1]"],
    "flat at 0": ["sum(x**2) <= 20"],
}


def faint(misfit, rows, start):
    """So small an f that the residuals with a floor of 1 pass anywhere."""
    return model(
        data={"t": TARGET},
        variables={"x": {"size": 2, "lower": 0, "start": start}},
        minimize=f"1e-12 * (1 + {MISFITS[misfit]})",
        subject_to=ROWS[rows],
    )


def passes(problem, x):
    point = np.array(x), np.zeros(problem.m), np.zeros(problem.n)
    return is_optimal(problem, Answer(*point, check(problem, *point, 1e-6)), 1e-6, Clock())


@pytest.mark.parametrize("rows", ROWS)
@pytest.mark.parametrize("misfit", MISFITS)
@pytest.mark.parametrize("tiny", [1e-12, 1e-25, 1e-50])
def test_the_check_sees_the_slope_of_a_tiny_variable(misfit, rows, tiny):
    problem, best_beside = faint(misfit, rows, 0), 2.0 if misfit == "separable" else 3.0
    assert not passes(problem, [tiny, tiny])
    assert not passes(problem, [tiny, best_beside])
    assert passes(problem, TARGET)


@pytest.mark.parametrize("rows", ROWS)
@pytest.mark.parametrize("misfit", MISFITS)
@pytest.mark.parametrize("tiny", [1e-12, 1e-25])
def test_a_tiny_start_leads_to_the_minimum(misfit, rows, tiny):
    result = solver.solve(faint(misfit, rows, tiny))
    assert result.status == "optimal" and result.x == pytest.approx(TARGET, abs=1e-3)


def test_a_variable_that_is_tiny_because_its_minimum_is_0_passes():
    problem = model(variables={"x": {"size": 2}}, minimize="1e-12 * (cosh(x[0] - 1) + cosh(x[1]))")
    assert passes(problem, [1.0, 1e-12])


@pytest.mark.parametrize("other", [0.0, 1e-45])
@pytest.mark.parametrize("misfit", ["sum((x - t)**2)", "sum(sqrt(1 + (x - t)**2) - 1)"])
def test_a_slope_that_is_tiny_by_chance_excuses_no_other(misfit, other):
    problem = model(data={"t": [1e-30, 2]}, variables={"x": {"size": 2}}, minimize=f"1e-12 * (1 + {misfit})")
    assert not passes(problem, [0.0, other]) and passes(problem, [1e-30, 2.0])


def test_a_row_that_is_flat_along_a_tiny_variable_excuses_nothing():
    problem = model(
        variables={"x": {"size": 2}},
        minimize="1e-12 * (cosh(x[0] - 1) + cosh(x[1] - 2))",
        subject_to=["sum(x**2) >= 3"],
    )
    assert not passes(problem, [1e-44, 2.0]) and passes(problem, TARGET)
