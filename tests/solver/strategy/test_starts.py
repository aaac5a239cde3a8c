"""`starts=N`."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import solver
from io_formats import read_model
from solver.linalg import choice
from solver.strategy import multistart
from solver.strategy.plan import follow_plan


def box_qp(maximize=False, unit=1.0):
    """A concave f, whose least value is at one of the 256 corners."""
    rng = np.random.default_rng(5)
    root, c = rng.normal(size=(8, 8)), rng.normal(size=8)
    corners = np.array(list(itertools.product((-1, 1), repeat=8)))
    least = (corners @ c - ((corners @ root.T) ** 2).sum(axis=1) / 2).min()
    sign = -1 if maximize else 1
    objective = solver.Quadratic(-sign * root.T @ root / unit**2, sign * c / unit)
    return solver.Problem(objective, lo=-unit, hi=unit, maximize=maximize), sign * least


@pytest.mark.parametrize(("maximize", "unit"), [(False, 1), (True, 1), (False, 1e-8), (False, 1e8)])
def test_the_best_of_many_starts_is_the_global_one(maximize, unit):
    problem, expected = box_qp(maximize, unit)
    one, many = solver.solve(problem), solver.solve(problem, starts=40)
    assert one.starts == () and one.objective != pytest.approx(expected)
    assert many.status == "optimal" and many.objective == pytest.approx(expected)
    assert many.starts[0].objective == pytest.approx(expected) and many.iterations > one.iterations
    assert sum(tally.times for tally in many.starts) == 40 > len(many.starts)
    assert any(tally.objective == pytest.approx(one.objective) for tally in many.starts)


def test_the_seed_decides_the_starts():
    first, again, other = (solver.solve(box_qp()[0], starts=10, seed=seed).starts for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("method", ["auto", "pasa", "sleqp"])
def test_a_convex_model_is_solved_once(method):
    problem = solver.Problem(solver.Quadratic(np.eye(2), [1, -1]), [[1, 1]], bl=1)
    one, many = solver.solve(problem, method=method), solver.solve(problem, starts=9, method=method)
    assert many.starts == () and many.iterations == one.iterations


@pytest.mark.parametrize("model", [None, "hamiltonian.json"])
def test_the_starts_share_one_ordering(monkeypatch, samples, model):
    orderings, order = [], choice.minimum_degree
    monkeypatch.setattr(choice, "minimum_degree", lambda *given: orderings.append(1) or order(*given))
    problem = solver.Problem(box_qp()[0].objective, np.tri(3, 8, 4), bu=1, lo=-1, hi=1)
    problem = problem if model is None else read_model(samples / model)
    solver.solve(problem, starts=5, method="npasa")
    few = len(orderings)
    solver.solve(problem, starts=25, method="npasa")
    assert 0 < few == len(orderings) - few


def test_the_time_limit_leaves_the_best_so_far():
    result = solver.solve(box_qp()[0], starts=10**9, time_limit=0.5)
    assert result.status == "optimal" and "within the time limit" in result.message


def test_an_interrupt_leaves_the_best_so_far(monkeypatch):
    count = itertools.count()

    def interrupted(*arguments):
        if next(count) == 3:
            raise KeyboardInterrupt
        return follow_plan(*arguments)

    monkeypatch.setattr(multistart, "follow_plan", interrupted)
    result = solver.solve(box_qp()[0], starts=9)
    assert result.status == "interrupted" and "best of 4 of 9" in result.message
    assert result.objective == pytest.approx(result.starts[0].objective)


def test_a_later_start_may_find_the_model_unbounded():
    problem = solver.Problem(solver.Quadratic([[-2]], [1]), lo=0)
    assert solver.solve(problem).status == "optimal"
    assert solver.solve(problem, starts=20).status == "unbounded"


def test_free_variables_and_a_start_that_fails():
    def wells(x):
        return np.nan if x[0] == 1 else (x[0] ** 2 - 1) ** 2 + 0.2 * x[0]

    result = minimize(wells, [1.0], method=solver.minimize, options={"starts": 20})
    assert result.success and result.x[0] == pytest.approx(-1.024, abs=1e-3)
