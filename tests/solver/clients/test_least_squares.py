"""solver.least_squares, beside SciPy's fits."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from numpy.testing import assert_allclose

from solver import least_squares

T = np.linspace(0, 4, 30)
Y = 2.5 * np.exp(-1.3 * T) + 0.5 + 0.02 * np.random.default_rng(0).normal(size=30)
START = [1.0, 1.0, 1.0]


def curve(t, a, k, c):
    return a * np.exp(-k * t) + c


def residuals(b, y=Y):
    return curve(T, *b) - y


def jacobian(b, y=Y):
    return np.c_[np.exp(-b[1] * T), -b[0] * T * np.exp(-b[1] * T), np.ones(30)]


@pytest.mark.parametrize("jac", [None, "3-point", jacobian, lambda b: sp.csr_array(jacobian(b))])
def test_the_fit_and_its_covariance_are_those_of_curve_fit(jac):
    x, cov = scipy.optimize.curve_fit(curve, T, Y, START, xtol=1e-14, ftol=1e-14)
    fit = least_squares(residuals, START, jac)
    assert fit.success and fit.status == 1 and fit.method == "gauss-newton"
    assert_allclose(fit.x, x, rtol=1e-6)
    assert_allclose(fit.cov, cov, rtol=1e-4)
    assert_allclose(fit.stderr**2, cov.diagonal(), rtol=1e-4)
    assert fit.cost == pytest.approx(fit.fun @ fit.fun / 2) and fit.optimality < 1e-6
    assert_allclose(fit.jac @ np.eye(3), jacobian(fit.x), atol=1e-7)


def test_the_result_has_scipys_fields():
    assert set(least_squares(residuals, START)) >= set(scipy.optimize.least_squares(residuals, START))


def test_a_parameter_on_a_bound_is_taken_as_known():
    fit = least_squares(residuals, START, bounds=([0, 0, 0.6], np.inf))
    x, cov = scipy.optimize.curve_fit(lambda t, a, k: curve(t, a, k, 0.6), T, Y, START[:2])
    assert fit.x[2] == 0.6 and fit.active_mask.tolist() == [0, 0, -1]
    assert_allclose(fit.x[:2], x, rtol=1e-5)
    assert_allclose(fit.stderr, [*np.sqrt(cov.diagonal()), 0], rtol=1e-3)


@pytest.mark.parametrize(
    ("row", "c_of", "method"),
    [
        (lambda b: b[0] + b[2] - 3.1, lambda a: 3.1 - a, "gauss-newton"),
        (lambda b: b[0] * b[2] - 1, lambda a: 1 / a, "sqp"),
    ],
)
def test_a_constraint_gives_the_fit_with_one_parameter_less(row, c_of, method):
    fit = least_squares(residuals, START, constraints={"type": "eq", "fun": row})
    x, cov = scipy.optimize.curve_fit(lambda t, a, k: curve(t, a, k, c_of(a)), T, Y, [2, 1], ftol=1e-14)
    assert fit.success and fit.method == method
    assert_allclose(fit.x[:2], x, rtol=1e-5)
    assert_allclose(fit.cov[:2, :2], cov, rtol=1e-3)


def test_parameters_that_the_data_do_not_determine_have_infinite_errors():
    fit = least_squares(lambda b: residuals([b[0] * b[3], b[1], b[2]]), [*START, 1])
    assert fit.success and np.isinf(fit.stderr).tolist() == [True, False, False, True]
    assert_allclose(fit.stderr[1:3], least_squares(residuals, START).stderr[1:], rtol=1e-4)
    assert np.isinf(least_squares(lambda b: b**2 - [1, 4], [3, 3]).stderr).all()


@pytest.mark.parametrize(
    "loss", ["soft_l1", "huber", "cauchy", "arctan", lambda z: np.array([2 * z, 2 + 0 * z, 0 * z])]
)
def test_a_robust_loss_is_scipys(loss):
    given = {"loss": loss, "f_scale": 0.05, "kwargs": {"y": Y + 2.0 * (np.arange(30) % 9 == 4)}}
    expected = scipy.optimize.least_squares(residuals, [2, 1, 0.5], ftol=1e-14, xtol=1e-14, **given)
    fit = least_squares(residuals, [2, 1, 0.5], jacobian, **given)
    assert fit.success and fit.cost == pytest.approx(expected.cost)
    assert_allclose(fit.x, expected.x, rtol=1e-4)


def test_large_residuals_are_left_to_bfgs():
    t = np.arange(1, 21) / 5  # Brown and Dennis's function

    def large(b):
        return (b[0] + t * b[1] - np.exp(t)) ** 2 + (b[2] + b[3] * np.sin(t) - np.cos(t)) ** 2

    fit = least_squares(large, [25, 5, -5, -1])
    assert fit.success and 2 * fit.cost == pytest.approx(85822.2016) and fit.method == "sqp" and fit.nit < 60


def test_limits_and_callbacks_have_scipys_statuses():
    def stop(x):
        raise StopIteration

    short = least_squares(residuals, START, max_nfev=2)
    assert (short.status, short.success, short.stderr) == (0, False, None)
    assert least_squares(residuals, START, callback=stop).status == -2
    assert least_squares(residuals, START, ftol=1e-15, xtol=1e-15, gtol=1e-15, x_scale="jac").success
    impossible = least_squares(
        residuals, START, bounds=(0, 1), constraints={"type": "eq", "fun": lambda b: b[0] - 2}
    )
    assert impossible.status == -1 and "infeasible" in impossible.message


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"loss": "l2"}, "loss must be a function or one of linear"),
        ({"f_scale": 0}, "f_scale must be a number above 0"),
        ({"bounds": [(0, 1)] * 3}, "bounds must be a Bounds, or a pair"),
        ({"jac": lambda b: np.ones((3, 30))}, r"jac must return shape \(30, 3\)"),
        ({"fun": lambda b: []}, "fun must return at least one residual"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(ValueError, match=message):
        least_squares(**{"fun": residuals, "x0": START, **given})
