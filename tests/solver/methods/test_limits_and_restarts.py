"""Limits, interrupts, warm starts and re-solving."""

import numpy as np
import pytest

import solver
from solver.checks.residuals import check
from solver.observer import Observer
from tests.solver.contexts import METHODS
from tests.solver.methods.planted import QUIRKS, planted


def assert_true_residuals(problem, result):
    duals = () if np.isnan(result.objective) else (result.row_duals, result.bound_duals)
    np.testing.assert_equal(tuple(result.residuals), tuple(check(problem, result.x, *duals).residuals))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("limit", "status"), [({"max_iter": 0}, "iteration_limit"), ({"time_limit": 1e-9}, "time_limit")]
)
def test_a_limit_returns_a_point_with_its_true_residuals(method, limit, status):
    problem, _ = planted(4, "plain", largest=40)
    result = solver.solve(problem, method=method, **limit)
    assert (result.status, result.iterations) == (status, 0)
    assert_true_residuals(problem, result)


def test_an_interrupt_keeps_the_best_point():
    class Impatient(Observer):
        least = np.inf

        def iterated(self, iteration):
            self.least = min(self.least, iteration.objective)
            if iteration.number == 3:
                raise KeyboardInterrupt

    problem, observer = planted(4, "plain", largest=40).problem, Impatient()
    result = solver.solve(problem, method="pasa", observer=observer)
    assert (result.status, result.iterations) == ("interrupted", 3)
    assert result.objective == pytest.approx(observer.least)
    assert_true_residuals(problem, result)


@pytest.mark.parametrize("method", METHODS)
def test_a_models_own_solution_needs_at_most_one_iteration(method):
    for seed, quirk in enumerate(3 * QUIRKS):
        problem, _ = planted(seed, quirk)
        again = solver.solve(problem, method=method, start=solver.solve(problem))
        assert again.status == "optimal" and again.iterations <= 1


@pytest.mark.parametrize("method", ["auto", "npasa", "pasa"])
@pytest.mark.parametrize("maximize", [False, True])
def test_re_solving_agrees_with_solving_afresh(either_way, method, maximize):
    rng, sense = np.random.default_rng(0), -1 if maximize else 1
    A, Q = rng.normal(size=(8, 20)) * 100, sense * np.diag(rng.uniform(0, 1, 20))
    original = solver.Problem(solver.Quadratic(Q, np.ones(20)), A, -1, 1, -1, 1, maximize=maximize)
    sequence = solver.Solver(original, method=method)
    for _ in range(10):
        c, bl, hi = rng.normal(size=20), rng.uniform(-9, 1, 8), rng.choice([0.5, 1, np.inf], 20)
        sequence.update(c=c, bl=bl, hi=hi)
        fresh = solver.Problem(solver.Quadratic(Q, c), A, bl, 1, -1, hi, maximize=maximize)
        result = sequence.solve()
        assert result.objective == pytest.approx(solver.solve(fresh).objective, rel=1e-6)
        assert check(fresh, result.x, result.row_duals, result.bound_duals).residuals.within(1e-6)
    assert (original.objective.c == 1).all() and (original.hi == 1).all()


def test_re_solving_orders_once_and_keeps_its_factor(sparse_way, monkeypatch):
    problem = solver.Problem(solver.Quadratic(np.eye(3), [1, 2, 3]), [[1, 1, 1], [1, -1, 0]], 1, 1, -9, 9)
    sequence = solver.Solver(problem, presolve=False)
    sequence.solve()
    kkt, _ = sequence._kept.working(problem).projector.quadratic_system(None)
    factorizations = kkt.factorizations
    monkeypatch.setattr("solver.linalg.choice.analyse", None)
    sequence.update(bl=[2, 1], bu=[2, 1])
    assert sequence.solve().row_activities == pytest.approx([2, 1])
    assert kkt.factorizations == factorizations


def test_re_solving_recovers_from_an_infeasible_step_and_a_bad_update():
    sequence = solver.Solver(solver.Problem(solver.Quadratic(None, [1, 2]), [[1, 1]], 1, None, 0, 1))
    assert sequence.solve().objective == 1
    sequence.update(bl=3)
    assert sequence.solve().status == "infeasible"
    sequence.update(bl=1.5)
    with pytest.raises(ValueError, match=r"c must have shape \(2,\)"):
        sequence.update(bl=0, c=[1, 2, 3])
    assert sequence.solve().objective == pytest.approx(2)


@pytest.mark.parametrize("argument", ["problem", "start"])
def test_an_argument_of_the_wrong_type_is_named(argument):
    arguments = {"problem": planted(0, "plain").problem, argument: "model.mps"}
    with pytest.raises(ValueError, match=f"{argument} must be a solver"):
        solver.solve(**arguments)
