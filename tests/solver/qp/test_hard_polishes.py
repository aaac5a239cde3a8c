"""Faces that are degenerate, or nearly so, and what is left when no polish succeeds."""

import numpy as np
import pytest

from solver import Problem, Quadratic, solve
from solver.clock import Clock
from solver.linalg.kkt import KKT
from solver.presolve.working_model import Model
from solver.qp.convex import ConvexSolver
from solver.qp.interior_point import InteriorPointMethod, Outcome

pytestmark = pytest.mark.usefixtures("sparse_way")


def nearly_degenerate(seed, curved, n=120, m=60):
    """The values and the multipliers of a planted solution range over twelve decades, and some are both 0."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.08)
    kind, size = rng.choice(3, n, p=[0.4, 0.4, 0.2]), 10 ** rng.uniform(-12, 0, n)
    x, z = size * (kind == 0), size * (kind == 1)
    H = np.diag(curved * (rng.random(n) < 0.2) * 1.0)
    objective = Quadratic(H, z + A.T @ rng.normal(size=m) - H @ x)
    return Problem(objective, A, A @ x, A @ x, lo=0, hi=10), objective.value(x)


def assert_exact(problem, result):
    assert result.status == "optimal" and "exact face" not in result.message
    assert not (result.bound_duals * (result.x > problem.lo) * (result.x < problem.hi)).any()
    assert result.residuals.primal < 1e-12


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_a_nearly_degenerate_face_is_reached_exactly(seed, curved):
    problem, optimum = nearly_degenerate(seed, curved)
    assert_exact(problem, result := solve(problem))
    assert result.iterations == 1
    assert result.objective == pytest.approx(optimum, abs=1e-8)


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_closing_iterations_leave_no_side_undecided(seed, curved):
    model = Model(nearly_degenerate(seed, curved)[0], presolve=False)
    f, region = model.objective, model.region
    interior = InteriorPointMethod(KKT(f.H, region.A, Clock()), region, f.c, 1.0)
    assert interior.advance(1e-7) == interior.close(1e-17) == interior.close(1e-25) == Outcome.REACHED
    x, y, face = interior.estimate()
    active, z = face[: region.n] != 0, f.gradient(x) - region.A.tdot(y)
    assert np.abs(x[active]).max() < 1e-12 and np.abs(z[~active]).max() < 1e-8
    assert np.abs(region.A.dot(x) - region.lower[region.n :]).max() < 1e-12


def test_costs_that_tie_to_twelve_digits_are_told_apart_when_a_polish_is_refused():
    cost = 1 + 1e-12 * np.arange(50.0)[::-1]
    model = Model(Problem(Quadratic(None, cost), np.ones((1, 50)), 1, 1, lo=0), presolve=False)
    f, region, seen = model.objective, model.region, []

    def accepts(polish):
        seen.append(np.count_nonzero(polish.x))
        return seen[-1] == 1

    polished = ConvexSolver(KKT(f.H, region.A, Clock()), 1e-3, 1.0).cold(region, f.c, accepts=accepts)
    assert seen == [50, 50, 1] and model.point_out(polished.x)[-1] == pytest.approx(1)


@pytest.mark.parametrize("presolve", [True, False])
def test_without_a_polish_the_interior_answer_is_returned_and_named(monkeypatch, presolve):
    monkeypatch.setattr(ConvexSolver, "warm", lambda *_, **__: None)
    problem, optimum = nearly_degenerate(0, curved=False)
    result = solve(problem, presolve=presolve)
    assert result.status == "optimal" and "not on an exact face" in result.message
    assert result.objective == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("units", [(1e5, 40, 1), (3e4, 1e3, 1e-2)])
def test_the_dual_of_a_support_vector_machine_on_raw_features(seed, units):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(60, 3))
    labels = np.sign(features.sum(axis=1) + rng.normal(size=60) / 2)
    root = labels[:, None] * (features + 1) * units
    problem = Problem(Quadratic(root @ root.T, -np.ones(60)), [labels], 0, 0, lo=0, hi=1)
    assert_exact(problem, result := solve(problem))
    weights = root.T @ result.x
    offset = -result.row_duals[0]
    primal = weights @ weights / 2 + np.maximum(0, 1 - root @ weights - labels * offset).sum()
    assert primal == pytest.approx(-result.objective, rel=1e-3)


def test_a_start_saves_interior_iterations_where_it_cannot_be_landed_from(monkeypatch):
    rng, stages = np.random.default_rng(0), []
    A = rng.normal(size=(60, 200)) * (rng.random((60, 200)) < 0.1)
    cost, b = rng.random(200), A @ rng.random(200)
    start = solve(Problem(Quadratic(None, cost), A, b, b, lo=0))
    changed = Problem(Quadratic(None, cost * rng.uniform(0.99, 1.01, 200)), A, b, b, lo=0)
    cold, land = solve(changed), ConvexSolver.warm

    def all_but_the_first(*arguments, **options):
        stages.append("polish")
        return land(*arguments, **options) if len(stages) > 1 else None

    monkeypatch.setattr(ConvexSolver, "warm", all_but_the_first)
    assert_exact(changed, warm := solve(changed, start=start))
    assert warm.objective == pytest.approx(cold.objective) and warm.inner_iterations < cold.inner_iterations
