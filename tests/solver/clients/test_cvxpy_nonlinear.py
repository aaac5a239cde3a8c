"""CVXPY's `solve(nlp=True)`."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pasa
from solver.clients.cvxpy_backend.functions import Expressions
from solver.linalg.assembly import as_dense


def solved(cost, constraints=(), **options):
    pasa.register_with_cvxpy()
    problem = cp.Problem(cp.Minimize(cost), list(constraints))
    problem.solve(solver="PASA", nlp=True, **options)
    return problem


def test_derivatives_are_those_of_the_point_that_is_asked_for():
    u, v = cp.Variable(2), cp.Variable()
    c = Expressions([cp.multiply(v, cp.exp(u)), u[0] ** 4], {u.id: np.array([0, 1]), v.id: np.array([2])})
    x, e = np.array([1.0, 0.0, 3.0]), np.e
    c.value(x + 1)
    hessian = [[3 * e + 12 * 5, 0, e], [0, 6, 2], [e, 2, 0]]
    assert_allclose(as_dense(c.hessian(x, np.array([1.0, 2.0, 5.0]))), hessian)
    c.value(x - 1)
    assert_allclose(as_dense(c.jacobian(x)), [[3 * e, 0, e], [0, 3, 1], [4, 0, 0]])


def test_a_cap_with_its_dual():
    x = cp.Variable(3)
    problem = solved(-np.array([1, 2, 2]) @ x, [cp.sum_squares(x) <= 1])
    assert (problem.value, problem.constraints[0].dual_value) == pytest.approx((-3, 1.5))
    assert "global minimum" in problem.solver_stats.extra_stats.message


def test_the_values_and_duals_of_a_matrix_are_in_place():
    X, floor = cp.Variable((2, 3)), np.arange(6.0).reshape(2, 3)
    problem = solved(cp.sum(X), [cp.log(X) >= floor / 4], tol=1e-9)
    assert_allclose([X.value, problem.constraints[0].dual_value], [np.exp(floor / 4)] * 2, rtol=1e-6)


def test_linear_rows_stay_linear_and_constant_divisors_may_be_negative():
    x = cp.Variable(2)
    with pytest.warns(UserWarning, match="denominator"):
        problem = solved(cp.sum_squares(x) / 2, [cp.sum(x) / -4 >= 1])
    assert (problem.value, problem.constraints[0].dual_value) == pytest.approx((4, 8))
    result = problem.solver_stats.extra_stats
    assert (result.method, len(result.x)) == ("npasa-scaled", 2)


def test_a_product_of_three_is_no_quadratic_and_a_cube_is_not_convex():
    x = cp.Variable(3, bounds=[1, 2])
    assert solved(-x[0] * x[1] * x[2]).value == -8
    y = cp.Variable(bounds=[-3, 3], value=2)
    problem = solved(y**3 - 3 * y)
    assert problem.value == pytest.approx(-2) and "convex" not in problem.solver_stats.extra_stats.message


def test_what_cvxpys_own_reading_would_drop_is_kept():
    floor = cp.Parameter(2)
    x = cp.Variable(2, bounds=[floor, None])
    for floor.value in ([1, 2], [-1, 0]):
        solved(cp.sum(cp.exp(x)))
        assert_allclose(x.value, floor.value)
    y = cp.Variable(2)
    problem = solved(cp.sum(cp.exp(y)), [cp.NonNeg(y[0] - 1), cp.Zero(y[1] - 2)])
    assert [c.dual_value for c in problem.constraints] == pytest.approx([np.e, -(np.e**2)])


def test_or_else_is_refused():
    with pytest.raises(cp.SolverError, match="no integer"):
        solved(cp.exp(cp.Variable(integer=True)))
    with pytest.raises(cp.SolverError, match="no PSD constraint"):
        solved(cp.trace(cp.Variable((2, 2), PSD=True)))
    with pytest.raises(cp.SolverError, match="no complex"):
        solved(0, [cp.Variable(complex=True) == 1j])
    with pytest.raises(cp.error.ParameterError, match="value"):
        solved(cp.exp(cp.Variable(bounds=[cp.Parameter(), None])))


def test_constants_in_place_of_the_objective_or_a_constraint():
    x, p = cp.Variable(), cp.Parameter(value=1)
    assert solved(p, [cp.exp(x) <= 1, p <= 2]).value == 1 and x.value <= 1e-6
    assert solved(cp.exp(x) - x, [p >= 2]).status == "infeasible"


def test_each_ending():
    x = cp.Variable(2)
    assert solved(x[0], [cp.square(x[1]) <= 1]).status == "unbounded"
    assert solved(cp.sum(cp.exp(x)), [cp.sum(x) <= 1, x >= 1]).status == "infeasible"
    with pytest.warns(UserWarning, match="inaccurate"):
        assert solved(x[0], [cp.sum_squares(x) <= 1, x >= 1]).status == "infeasible_inaccurate"
    with pytest.warns(UserWarning, match="inaccurate"):
        assert solved(x[0], [cp.sum_squares(x) <= 1], max_iter=1).status == "user_limit"
    with pytest.raises(cp.SolverError, match="evaluation_error: "):
        solved(-cp.log(x[0]), [x == 0])


def test_best_of():
    np.random.seed(0)
    x = cp.Variable(bounds=[-3, 4])
    stats = solved(-(x**2), best_of=12).solver_stats.extra_stats
    assert set(stats["all_objs_from_best_of"]) == {-9, -16}
    assert stats["result"].objective == -16 and x.value == 4
