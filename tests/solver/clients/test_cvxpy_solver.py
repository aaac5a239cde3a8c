"""LPs and QPs through the real CVXPY, and how it finds pasa."""

import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose

import solver

cp = pytest.importorskip("cvxpy")


@pytest.fixture(autouse=True)
def registered():
    solver.register_with_cvxpy()


def models():
    rng = np.random.default_rng(0)
    A, b, x, X = (
        rng.normal(size=(12, 5)),
        rng.normal(size=12),
        cp.Variable(5),
        cp.Variable((2, 3), nonneg=True),
    )
    boxed = cp.Variable(5, bounds=[-0.1, 0.2])
    yield cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) + 3))
    yield cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) + cp.norm1(x)), [cp.sum(x) == 1, x <= 0.4])
    yield cp.Problem(cp.Maximize(b[:5] @ x - cp.quad_form(x, A.T @ A)), [x >= 0, cp.sum(x) == 1])
    yield cp.Problem(
        cp.Minimize(cp.sum_squares(x - b[:5])), [2 * x[0] == 1, -3 * x <= 1, x >= -2, 4 * x <= 3]
    )
    yield cp.Problem(cp.Minimize(cp.norm_inf(A @ boxed - b)))
    yield cp.Problem(cp.Maximize(cp.sum(cp.multiply(A[:2, :3], X))), [cp.sum(X, axis=1) == [1, 2], X <= 0.9])


@pytest.mark.parametrize("problem", list(models()))
def test_values_and_duals_are_those_of_another_solver(problem):
    def outcome(**how):
        value = problem.solve(**how)
        assert problem.status == "optimal"
        parts = [*(v.value for v in problem.variables()), *(c.dual_value for c in problem.constraints)]
        return np.concatenate([np.ravel(part) for part in (value, *parts)])

    expected = outcome(solver="CLARABEL")
    for how in ({"solver": solver.CvxpySolver()}, {"solver": "pasa"}, {"solver": "pasa", "nlp": True}):
        assert_allclose(outcome(**how), expected, atol=1e-5)


def test_a_variable_at_its_bound_is_exactly_there():
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - [0.8, 0.6, -0.5])), [cp.sum(x) == 1, x >= 0])
    problem.solve(solver=solver.CvxpySolver())
    assert x.value[2] == 0 and isinstance(problem.solver_stats.extra_stats, solver.Result)


def test_infeasible_with_a_certificate_and_unbounded():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x[0]), [x[0] + 2 * x[1] == -1, x >= 0])
    assert problem.solve(solver=solver.CvxpySolver()) == np.inf and problem.status == "infeasible"
    y, z = (constraint.dual_value for constraint in problem.constraints)
    assert y > 0 and z == pytest.approx([y, 2 * y])
    problem = cp.Problem(cp.Maximize(x[0]), [x >= 0])
    assert problem.solve(solver=solver.CvxpySolver()) == np.inf and problem.status == "unbounded"


def test_limits_options_and_the_log(caplog):
    problem = list(models())[1]
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=solver.CvxpySolver(), max_iter=0, verbose=True)
    assert problem.status == "user_limit" and "iteration_limit: " in caplog.text
    with pytest.raises(ValueError, match="unknown option 'eps'"):
        problem.solve(solver=solver.CvxpySolver(), eps=1)


def test_a_refusal_names_nlp_only_where_that_helps():
    x = cp.Variable(2)
    for how in ("PASA", solver.CvxpySolver()):
        for cost, constraints, message in (
            (cp.norm2(x - 1), [], "pass nlp=True"),
            (-cp.sum(cp.entr(x)), [], "pass nlp=True"),
            (x[0], [cp.sum_squares(x) <= 1], "pass nlp=True"),
            (cp.Variable(boolean=True), [], "integer"),
            (cp.lambda_max(cp.diag(x)), [], "no semidefinite cones"),
        ):
            with pytest.raises(cp.SolverError, match=message):
                cp.Problem(cp.Minimize(cost), constraints).solve(solver=how)


def test_registering_leaves_the_defaults_alone():
    x = cp.Variable(2)
    assert "PASA" in cp.installed_solvers()
    for cost in (cp.sum(x), cp.sum_squares(x), cp.norm2(x)):
        problem = cp.Problem(cp.Minimize(cost), [x >= 1])
        for nlp in (False, True):
            with suppress(cp.SolverError):  # there may be no nonlinear solver
                problem.solve(nlp=nlp)
            assert problem.solver_stats.solver_name != "PASA"


def test_a_cvxpy_without_the_table_is_named(monkeypatch):
    monkeypatch.delattr("cvxpy.reductions.solvers.defines.SOLVER_MAP_NLP")
    with pytest.raises(ImportError, match=f"CVXPY {cp.__version__} has no table SOLVER_MAP_NLP"):
        solver.register_with_cvxpy()


@pytest.mark.parametrize("nlp", [False, True])
def test_a_method_is_picked_and_bounds_arrive_as_bounds(nlp):
    x = cp.Variable(3, bounds=[0, 5])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [x >= 2])
    for method in ("npasa", "lbfgs"):  # the second takes no rows
        assert problem.solve(solver=solver.CvxpySolver(method=method), nlp=nlp) == pytest.approx(12)
        result = problem.solver_stats.extra_stats
        assert result.method == method and len(result.row_duals) == 0
        assert_allclose(problem.constraints[0].dual_value, 4)
    with pytest.raises(ValueError, match="method must be one of auto, "):
        solver.CvxpySolver(method="simplex")


def test_rows_that_cannot_be_bounds_stay_rows():
    x = cp.Variable()
    crossed = cp.Problem(cp.Minimize(x), [2 * x >= 4, x <= 1])
    assert crossed.solve(solver="PASA") == np.inf
    y, z = (constraint.dual_value for constraint in crossed.constraints)
    assert y > 0 and z == pytest.approx(2 * y)
    problem = cp.Problem(cp.Minimize(x), [x >= 1, 1e-15 * x <= 1e6])
    assert problem.solve(solver="PASA") == 1 and len(problem.solver_stats.extra_stats.row_duals) == 2
    problem = cp.Problem(cp.Minimize(x), [x >= 1, x <= 3])
    problem.solve(solver="PASA", ranging=True)
    assert problem.solver_stats.extra_stats.side_ranges.shape == (2, 2)


def test_a_parameter_can_turn_a_row_into_a_bound_and_back():
    x, a = cp.Variable(2), cp.Parameter(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [a @ x >= 2])
    for a.value, least in (([1, 1], 2), ([2, 0], 1), ([1, -1], 2)):
        assert problem.solve(solver="PASA") == pytest.approx(least)
        assert problem.constraints[0].dual_value == pytest.approx(least)


def test_a_change_of_parameters_is_solved_warm():
    rng = np.random.default_rng(1)
    x, A, b = cp.Variable(8), cp.Parameter((20, 8), value=rng.normal(size=(20, 8))), cp.Parameter(20)
    b.value = rng.normal(size=20)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b)), [x >= 0, cp.sum(x) <= 1])
    problem.solve(solver=solver.CvxpySolver())
    A.value, b.value = A.value + 1e-3, b.value * 1.01
    warm, steps = problem.solve(solver=solver.CvxpySolver()), problem.solver_stats.num_iters
    assert problem.solve(solver=solver.CvxpySolver(), warm_start=False) == pytest.approx(warm)
    assert steps < problem.solver_stats.num_iters


def test_cvxpy_stays_optional():
    code = "import sys, inspect; sys.modules['cvxpy'] = None; import solver; from solver import *"
    assert subprocess.run([sys.executable, "-c", f"{code}; inspect.getmembers(solver)"]).returncode == 0
