"""Every method on hard small models with a known optimum."""

import numpy as np
import pytest
import scipy.sparse as sp

import solver
from tests.solver.contexts import METHODS
from tests.solver.methods.planted import QUIRKS, planted, rescaled

SEEDS = range(12)


def assert_solved(result, optimum):
    assert result.status == "optimal", result.message
    assert result.objective == pytest.approx(optimum, rel=1e-5, abs=1e-5)


def assert_on_exact_face(problem, result):
    x, y, z = result.x, result.row_duals, result.bound_duals
    assert (x >= problem.lo).all() and (x <= problem.hi).all()
    assert (x == np.where(z > 0, problem.lo, problem.hi))[z != 0].all()
    slack = abs(problem.A @ x - np.where(y > 0, problem.bl, problem.bu))
    assert (slack <= 1e-9 * np.maximum(1, abs(problem.A) @ abs(x)))[y != 0].all()


@pytest.mark.parametrize("quirk", QUIRKS)
@pytest.mark.parametrize("method", METHODS)
def test_planted_optimum_is_found_on_its_exact_face(sparse_way, method, quirk):
    for seed in SEEDS:
        problem, optimum = planted(seed, quirk)
        result = solver.solve(problem, method=method, max_iter=20_000, presolve=seed % 3 > 0)
        assert_solved(result, optimum)
        assert_on_exact_face(problem, result)
        assert result.method == method or (method == "auto" and result.method != "auto")


@pytest.mark.parametrize("quirk", QUIRKS)
def test_larger_models_at_a_tight_tolerance(either_way, quirk):
    for seed in SEEDS:
        problem, optimum = planted(seed, quirk, largest=80)
        result = solver.solve(problem, tol=1e-9)
        assert_solved(result, optimum)
        assert_on_exact_face(problem, result)


@pytest.mark.parametrize("method", METHODS)
def test_order_and_units_leave_the_optimum_alone(method):
    for seed in SEEDS:
        problem, optimum = planted(seed, "degenerate")
        other = rescaled(problem, np.random.default_rng(seed), 2)
        assert_solved(solver.solve(other, method=method, max_iter=20_000), optimum)


@pytest.mark.parametrize("method", METHODS)
def test_answers_repeat_bit_for_bit(method):
    first, second = (solver.solve(planted(5, "degenerate", 30).problem, method=method) for _ in range(2))
    for name in ("x", "row_duals", "bound_duals"):
        assert getattr(first, name).tobytes() == getattr(second, name).tobytes()
    assert (first.iterations, first.evaluations) == (second.iterations, second.evaluations)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("presolve", [True, False])
def test_models_with_no_variables(method, presolve):
    def solve(bl, bu):
        empty = solver.Problem(solver.Quadratic(None, [], 3.0), np.zeros((len(bl), 0)), bl, bu)
        return solver.solve(empty, method=method, presolve=presolve)

    assert_solved(solve([], []), 3.0)
    assert_solved(solve([-1], [0]), 3.0)
    assert solve([1], [2]).status == "infeasible"


@pytest.mark.parametrize("method", METHODS)
def test_beales_cycling_example(method):
    A = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    problem = solver.Problem(solver.Quadratic(None, [-0.75, 20, -0.5, 6]), A, None, [0, 0, 1], 0)
    assert_solved(solver.solve(problem, method=method, max_iter=100, presolve=False), -1.25)


@pytest.mark.parametrize("method", METHODS)
def test_duals_of_a_maximization_are_rates_of_change(method):
    def best(cap):
        f = solver.Quadratic(-np.eye(2), [3, 2])
        return solver.solve(solver.Problem(f, [[1, 1]], None, cap, 0, [1, 9], maximize=True), method=method)

    result = best(2)
    assert result.x == pytest.approx([1, 1])
    assert result.row_duals == pytest.approx([1]) and result.bound_duals == pytest.approx([1, 0])
    assert best(2.001).objective - result.objective == pytest.approx(0.001, rel=1e-2)


@pytest.mark.parametrize("method", ["auto", "pasa"])
def test_a_row_whose_plain_sum_loses_digits(method):
    n = 300_000
    problem = solver.Problem(
        solver.Quadratic(sp.eye_array(n), np.zeros(n)), np.ones((1, n)), 0.1 * n, 0.1 * n, 0
    )
    result = solver.solve(problem, method=method, max_iter=5, presolve=False)
    assert result.status == "optimal" and abs(result.x - 0.1).max() < 1e-15


def test_long_chain_of_nearly_dependent_rows():
    """The convex fit of concave data is its least-squares line, on which every second difference binds."""
    t = np.linspace(0, 1, 3000)
    data = np.sqrt(t)
    A = np.diff(np.eye(len(t)), 2, axis=0)
    result = solver.solve(solver.Problem(solver.Quadratic(np.eye(len(t)), -data), A, 0))
    assert result.status == "optimal"
    assert result.x == pytest.approx(np.polyval(np.polyfit(t, data, 1), t), abs=1e-7)
