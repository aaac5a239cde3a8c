"""`repair=True`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog, minimize

import solver


def test_the_larger_side_moves_and_x_is_the_best_after_it():
    A = [[1, 1], [10, 10], [1, -1]]
    problem = solver.Problem(solver.Quadratic(None, [2, 1]), A, [-np.inf, 40, -1], [3, np.inf, 1], lo=0)
    result = solver.solve(problem, repair=True)
    assert result.status == "infeasible" and result.certificate is not None and result.conflict
    assert result.repair.tolist() == [0, -10, 0]
    assert_allclose(result.x, [1, 2])
    assert result.objective == pytest.approx(4) and result.residuals.primal > 0.1


@pytest.mark.parametrize("seed", range(12))
def test_the_moves_are_least_and_enough(seed):
    rng = np.random.default_rng(seed)
    n, m = 6, 14
    A, sides = rng.normal(size=(m, n)), rng.normal(size=m) * 10.0 ** rng.integers(-1, 3, m)
    bl, bu = sides - rng.choice([0, 1, np.inf], m), sides + rng.choice([0, 1, np.inf], m)
    objective = solver.Quadratic(np.eye(n) * (seed % 2), rng.normal(size=n))
    result = solver.solve(solver.Problem(objective, A, bl, bu, -1, 1), repair=True)
    assert result.status == "infeasible" and "x is the solution then" in result.message

    finite = np.isfinite(limits := np.r_[-bl, bu])
    weights = 1 / np.maximum(1, np.abs(limits[finite]))
    rows = np.c_[np.r_[-A, A][finite], -np.eye(len(weights))]
    bounds = [(-1, 1)] * n + [(0, None)] * len(weights)
    least = linprog(np.r_[np.zeros(n), weights], rows, limits[finite], bounds=bounds).fun
    moves = result.repair
    assert (np.abs(moves) / np.maximum(1, np.abs(np.where(moves < 0, bl, bu)))).sum() == pytest.approx(least)
    bl, bu = bl + np.minimum(moves, 0), bu + np.maximum(moves, 0)
    assert (bl - 1e-9 <= A @ result.x).all() and (A @ result.x <= bu + 1e-9).all()
    after = solver.solve(solver.Problem(objective, A, bl - 1e-9, bu + 1e-9, -1, 1))
    assert result.objective == pytest.approx(after.objective, abs=1e-5)


def test_a_feasible_model_is_left_alone():
    result = solver.solve(solver.Problem(solver.Quadratic(None, [1]), [[1]], bl=2), repair=True)
    assert result.status == "optimal" and result.repair is None


def test_crossed_bounds_have_no_repair():
    result = solver.solve(solver.Problem(solver.Quadratic(None, [1]), [[1]], bl=2, lo=1, hi=0), repair=True)
    assert result.status == "infeasible" and result.repair is None and "no move" in result.message


def test_a_model_that_is_unbounded_once_repaired():
    problem = solver.Problem(solver.Quadratic(None, [0, -1]), [[1, 0]], bl=2, hi=[1, np.inf])
    result = solver.solve(problem, repair=True)
    assert result.status == "infeasible" and result.repair.tolist() == [-1] and "unbounded" in result.message


def test_nonlinear_rows_move_too():
    rows = [NonlinearConstraint(lambda x: x @ x, -np.inf, 100), LinearConstraint([1, 0], lb=0.5)]
    given = {"bounds": [(11, 20), (None, None)], "constraints": rows, "options": {"repair": True}}
    result = minimize(lambda x: x[0] + x[1] ** 2, [12, 1], method=solver.minimize, **given)
    assert result.status == 2
    assert_allclose(np.concatenate(result.repair), [21, 0], atol=1e-4)
    assert_allclose(result.x, [11, 0], atol=1e-2)


def test_a_chain_moves_one_row_of_the_many_that_would_do():
    n = 300
    lo, hi = np.r_[0, np.full(n - 1, -np.inf)], np.r_[np.full(n - 1, np.inf), 100]
    problem = solver.Problem(solver.Quadratic(None, np.ones(n)), np.diff(np.eye(n), axis=0), 1, None, lo, hi)
    moves = solver.solve(problem, repair=True).repair
    assert moves[moves != 0].tolist() == [100 - (n - 1)]
