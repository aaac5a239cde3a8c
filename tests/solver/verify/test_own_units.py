"""Units that are up to 18 orders of magnitude apart hide no better point, ray or violation."""

import numpy as np
import pytest

import pasa
from solver.checks.rays import proves_unbounded
from solver.checks.residuals import with_bound_duals
from solver.verify.own_units import own_units
from tests.solver.certificates.flawed_models import Draft, SparseDraft
from tests.solver.smooth_models import smooth_model


@pytest.mark.parametrize(
    ("kind", "seed", "decades", "method"),
    [
        (Draft, 1005, 6, "npasa"),
        (Draft, 1672, 9, "auto"),
        (Draft, 562, 9, "auto"),
        (SparseDraft, 1292, 9, "auto"),
        (SparseDraft, 2334, 9, "auto"),
        (SparseDraft, 141, 6, "pasa"),
    ],
)
def test_a_ray_in_small_units_is_found(kind, seed, decades, method):
    problem = kind(seed, quadratic=True).with_ray().problem(decades)
    result = pasa.solve(problem, method=method)
    assert result.status == "unbounded"
    assert proves_unbounded(problem, result.x, result.certificate)


@pytest.mark.parametrize("method", ["npasa", "pasa"])
@pytest.mark.parametrize(
    ("kind", "seed"), [(Draft, 1236), (Draft, 1792), (SparseDraft, 768), (SparseDraft, 156)]
)
def test_a_qp_reaches_its_optimum(kind, seed, method):
    draft = kind(seed, quadratic=True)
    optimum = draft.bounded()
    result = pasa.solve(draft.problem(9), method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("seed", [167, 198, 215, 615, 815, 975, 2062, 2071, 2087, 2206])
def test_a_smooth_model_reaches_its_optimum(seed):
    problem, optimum = smooth_model(seed, decades=9)
    result = pasa.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_a_value_that_is_small_by_chance_changes_no_units():
    problem = pasa.model(
        variables={"x": {"size": 2}}, minimize="x[0]", subject_to={"disc": "x[0]**2 + x[1]**2 <= 1"}
    )
    answer = with_bound_duals(problem, np.array([-1.0, 1e-12]), np.array([-0.5]), 1e-6)
    assert own_units(problem, answer) is None


def test_rounding_along_a_flat_ray_hides_no_descent():
    draft = Draft(167)
    optimum = draft.bounded()
    result = pasa.solve(draft.problem(9), tol=1e-9, presolve=False)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
