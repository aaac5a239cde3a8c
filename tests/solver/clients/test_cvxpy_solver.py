"""solver.CvxpySolver, called through the real CVXPY."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import solver

cp = pytest.importorskip("cvxpy")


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
    yield cp.Problem(cp.Minimize(cp.norm_inf(A @ boxed - b)))
    yield cp.Problem(cp.Maximize(cp.sum(cp.multiply(A[:2, :3], X))), [cp.sum(X, axis=1) == [1, 2], X <= 0.9])


@pytest.mark.parametrize("problem", list(models()))
def test_values_and_duals_are_those_of_another_solver(problem):
    def outcome(**how):
        value = problem.solve(**how)
        assert problem.status == "optimal"
        parts = [*(v.value for v in problem.variables()), *(c.dual_value for c in problem.constraints)]
        return np.concatenate([np.ravel(part) for part in (value, *parts)])

    assert_allclose(outcome(solver=solver.CvxpySolver()), outcome(solver="CLARABEL"), atol=1e-5)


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


def test_what_is_not_an_lp_or_a_qp_is_refused():
    for problem in (
        cp.Problem(cp.Minimize(cp.norm2(cp.Variable(2) - 1))),
        cp.Problem(cp.Minimize(cp.Variable(boolean=True))),
    ):
        with pytest.raises(cp.SolverError):
            problem.solve(solver=solver.CvxpySolver())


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
