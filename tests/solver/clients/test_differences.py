"""Differences in any units, and within the rows that must be kept."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, minimize

import solver
from solver.clients.differences import Differences, Scheme


def gradient(function, x, lo=-np.inf, careful=False):
    x = np.array(x, float)
    scheme = Scheme(np.full(len(x), lo), np.full(len(x), np.inf), 1e-6)
    scheme.careful, scheme.is_forward = careful, False
    with np.errstate(all="ignore"):
        differences = Differences(lambda x, guess: np.atleast_1d(function(x)), scheme)
        return differences.derivative(x, np.atleast_1d(function(x))).jacobian[0]


@pytest.mark.parametrize("careful", [False, True])
@pytest.mark.parametrize("of_f", [1e-12, 1, 1e12])
@pytest.mark.parametrize("units", [(1e-9, 1e-9), (1e9, 1e9), (1e-9, 1e9), (1, 1)])
@pytest.mark.parametrize("at", [(0.7, -1.3), (0, 0), (0, 2), (1e-5, 1)])
def test_the_slopes_are_the_same_in_any_units(at, units, of_f, careful):
    def function(x):
        u, v = x / units
        return of_f * (np.exp(u) + np.sin(u + 2 * v))

    u, v = at
    expected = np.exp(u) + np.cos(u + 2 * v), 2 * np.cos(u + 2 * v)
    found = gradient(function, np.multiply(at, units), careful=careful) * units / of_f
    assert_allclose(found, expected, rtol=1e-6 if careful else 1e-4)


@pytest.mark.parametrize("residue", [1e-17, 1e-200])
def test_a_variable_that_is_zero_but_for_rounding(residue):
    assert_allclose(gradient(lambda x: np.exp(x[0]) - 1, [residue]), 1, rtol=1e-7)


def test_a_variable_that_is_far_from_mattering_is_found_before_the_end():
    assert_allclose(gradient(lambda x: (x[0] / 1e15 - 1) ** 2, [0], careful=True), -2e-15, rtol=1e-5)


@pytest.mark.parametrize("power", [1, 2])
def test_a_flat_stretch_has_no_slope(power):
    found = gradient(lambda x: max(x[0] - 5, 0) ** power + x[1], [1, 1], careful=True)
    assert found.tolist() == [0, pytest.approx(1)]


def test_a_far_guess_does_not_raise():
    result = minimize(lambda x: (x[0] - 1) ** 2 + 0 * math.log(x[1]), [0, 1], method=solver.minimize)
    assert result.success and result.x.tolist() == [pytest.approx(1), 1]


@pytest.mark.parametrize("seed", range(24))
def test_differences_keep_the_rows(seed):
    """At a degenerate vertex too, and where two inequalities make an equality."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 7))
    inside = rng.random(n) + 0.1
    A = rng.normal(size=(int(rng.integers(1, 2 * n)), n)) * (rng.random(n) < 0.9)
    lb, ub = np.full(len(A), -np.inf), A @ inside + rng.choice([0, 0.3], len(A))
    if seed % 3 == 1:
        lb[0] = ub[0] = A[0] @ inside
    if seed % 3 == 2:
        ub[0] = A[0] @ inside
        A, lb, ub = np.vstack((A, -2 * A[0])), np.r_[lb, -np.inf], np.r_[ub, -2 * ub[0]]
    target, points = 2 * rng.normal(size=n), []

    def fun(x):
        points.append(x)
        return np.cosh(x - target).sum() + 0.1 * x.sum() ** 2

    def jac(x):
        return np.sinh(x - target) + 0.2 * x.sum()

    given = {"bounds": [(0, None)] * n, "constraints": LinearConstraint(A, lb, ub, keep_feasible=True)}
    result = minimize(fun, inside, method=solver.minimize, **given)
    activities = np.array(points) @ A.T
    assert np.min(points) >= 0 and (activities <= ub + 1e-11).all() and (activities >= lb - 1e-11).all()
    exact = minimize(fun, inside, jac=jac, method=solver.minimize, **given)
    assert result.success and exact.success
    assert_allclose(result.x, exact.x, atol=1e-4)


def test_the_multipliers_at_a_vertex_that_no_axis_can_leave():
    def fun(x):
        return (
            3 * x[0]
            + x[1]
            + math.sqrt(2 * x[0] - x[1] + 1e-14) ** 5
            + math.sqrt(2 * x[1] - x[0] + 1e-14) ** 5
        )

    wedge = LinearConstraint([[2, -1], [-1, 2]], lb=0, keep_feasible=True)
    result = minimize(fun, [1, 1], constraints=wedge, method=solver.minimize)
    assert result.success
    assert_allclose(result.jac, [3, 1], atol=1e-5)
    assert_allclose(result.v[0], [-7 / 3, -5 / 3], atol=1e-5)


def test_what_a_kept_equality_hides_is_nan():
    rows = LinearConstraint([[1, 1, 0], [0, 0, 1]], [1, 2], [1, 2], keep_feasible=[True, False])
    result = minimize(lambda x: x @ x, [1, 0, 2], constraints=rows, method=solver.minimize)
    assert_allclose(result.x, [0.5, 0.5, 2], atol=1e-6)
    assert_allclose(result.jac, [np.nan, np.nan, 4], atol=1e-6)
    assert_allclose(result.v[0], [np.nan, -4], atol=1e-6)
