"""Genlin and Betralin through solver.solve."""

from itertools import groupby

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import null_space
from scipy.optimize import rosen, rosen_der, rosen_hess

from solver import Problem, Quadratic, solve
from solver.checks.farkas import proves_infeasible
from solver.checks.rays import proves_unbounded
from solver.methods import genlin
from solver.result import UnsuitableMethod
from tests.solver.methods.genlin_models import History, Smooth, entropy, planted_qp, polygon

both = pytest.mark.parametrize("method", ["genlin", "betralin"])


def optimum(problem, method, **options):
    result = solve(problem, method=method, **options)
    assert (result.status, result.method) == ("optimal", method), result.message
    return result


@both
@pytest.mark.parametrize("rank", [0, 3, 12], ids=["lp", "singular", "definite"])
@pytest.mark.parametrize("seed", range(8))
def test_convex_models_with_a_degenerate_solution(method, rank, seed):
    problem, best = planted_qp(seed, rank)
    assert optimum(problem, method).objective == pytest.approx(best, rel=1e-7, abs=1e-7)


@both
def test_the_lp_on_which_the_simplex_method_cycles(method):
    A = [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]  # Beale's
    problem = Problem(Quadratic(None, [-0.75, 150, -0.02, 6]), A, None, [0, 0, 1], np.zeros(4))
    assert optimum(problem, method, presolve=False).x == pytest.approx([0.04, 0, 1, 0], abs=1e-12)


@both
def test_far_more_rows_than_variables(method):
    result = optimum(polygon(2000, Quadratic(np.eye(2), [0, 3]), [0.8, 0.5]), method)
    assert result.x == pytest.approx([0, -1], abs=1e-9)
    assert np.flatnonzero(result.row_duals).tolist() == [1500]


@both
@pytest.mark.parametrize("seed", range(10))
def test_a_nonconvex_qp_descends_to_a_second_order_point(method, seed):
    rng, n, history = np.random.default_rng(seed), 15, History()
    Q, A = rng.normal(size=(n, n)), rng.normal(size=(6, n))
    Q = Q + Q.T + 4 * np.eye(n)
    problem = Problem(Quadratic(Q, rng.normal(size=n)), A, -np.ones(6), np.ones(6), -np.ones(n), np.ones(n))
    x = optimum(problem, method, observer=history).x
    Z = null_space(np.r_[A[abs(A @ x) > 1 - 1e-9], np.eye(n)[abs(x) == 1]])
    assert np.linalg.eigvalsh(Z.T @ Q @ Z).min(initial=0) > -1e-6
    assert np.diff([step.objective for step in history.steps]).max() <= 1e-10


@both
def test_a_start_on_a_saddle_is_left(method):
    problem = Problem(Quadratic(np.diag([1.0, -1.0]), [0, 0]), lo=[-1, -2], hi=[1, 2], x0=[0, 0])
    assert optimum(problem, method, presolve=False).objective == pytest.approx(-2)


def test_betralin_escapes_by_the_hard_case():
    """From (1, 0) no gradient ever has a part along x₂, in which direction f is concave."""
    f = Smooth(
        2,
        lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2,
        lambda x: [2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)],
        lambda x: np.diag([2, 12 * x[1] ** 2 - 4]),
    )
    history = History()
    result = optimum(Problem(f, x0=[1, 0]), "betralin", observer=history)
    assert history.kinds[0] == "hard case"
    assert abs(result.x) == pytest.approx([0, 1], abs=1e-6)


@both
def test_a_curved_valley(method):
    problem = Problem(Smooth(2, rosen, rosen_der, rosen_hess), x0=[-1.2, 1])
    assert optimum(problem, method, max_iter=80).x == pytest.approx([1, 1], abs=1e-5)


def test_only_betralin_needs_the_hessian_as_a_matrix():
    problem = Problem(Smooth(2, rosen, rosen_der, rosen_hess, as_matrix=False), x0=[-1.2, 1])
    assert optimum(problem, "genlin").x == pytest.approx([1, 1], abs=1e-5)
    with pytest.raises(UnsuitableMethod, match="betralin needs the Hessian"):
        solve(problem, method="betralin")


@both
def test_f_is_evaluated_at_feasible_points_only(method):
    f, faces = entropy(6), np.arange(1.0, 7)
    A = np.array([np.ones(6), faces])
    x = optimum(Problem(f, A, [1, 5.5], [1, np.inf], np.zeros(6), x0=np.full(6, 9)), method).x
    assert np.diff(np.log(x), 2) == pytest.approx(0, abs=1e-5)  # a Gibbs distribution
    calls = np.array(f.calls)
    assert calls.min() >= 0
    assert abs(calls.sum(axis=1) - 1).max() < 1e-10
    assert (calls @ faces).min() > 5.5 - 1e-9


@both
def test_a_step_out_of_the_domain_is_shortened(method):
    f = Smooth(1, lambda x: x[0] - np.log(x[0]), lambda x: 1 - 1 / x, lambda x: np.diag(x**-2.0))
    assert optimum(Problem(f, x0=[30]), method).x == pytest.approx([1], abs=1e-5)


def test_betralin_goes_on_where_rounding_hides_the_decrease():
    f = Smooth(1, lambda x: (1e6 + np.cosh(x[0])) - 1e6 - 1, np.sinh, lambda x: np.diag(np.cosh(x)))
    assert abs(optimum(Problem(f, x0=[2]), "betralin", tol=1e-13).x[0]) <= 1e-13


@both
def test_a_run_of_steps_to_the_boundary_is_ended_by_a_projection(method, monkeypatch):
    monkeypatch.setattr(genlin, "MOST_HITS", 1)
    history = History()
    for seed in range(5):
        optimum(planted_qp(seed, 0, n=30, m=200)[0], method, observer=history)
    phases = groupby(step.phase for step in history.steps)
    # On an LP, every internal step ends on the boundary.
    assert max(len(list(steps)) for phase, steps in phases if phase == 2) == 1
    assert "pspg" in history.kinds


@both
@pytest.mark.parametrize("Q", [None, np.diag([0.0, 0.0, 1.0]), np.diag([-1.0, 0.5, 1.0])])
def test_an_unbounded_model_gets_a_ray(method, Q):
    problem = Problem(Quadratic(Q, [-1, 0, 0]), [[1, -1, 1]], None, [1], np.zeros(3))
    result = solve(problem, method=method, presolve=False)
    assert result.status == "unbounded"
    assert proves_unbounded(problem, result.x, result.certificate)


@both
def test_an_unbounded_nonlinear_objective(method):
    f = Smooth(1, lambda x: -(x[0] ** 3), lambda x: -3 * x**2, lambda x: np.diag(-6 * x))
    assert solve(Problem(f, lo=[1]), method=method).status == "unbounded"


@both
def test_an_empty_polyhedron_gets_a_certificate(method):
    problem = Problem(Quadratic(np.eye(2), [0, 0]), [[1, 1], [1, -1], [-1, 0]], [2, 2, -1], None)
    result = solve(problem, method=method)
    assert result.status == "infeasible"
    assert proves_infeasible(problem, result.certificate)


@both
def test_a_warm_start_at_the_solution_takes_no_step(method):
    problem = planted_qp(1, 12)[0]
    assert optimum(problem, method, start=optimum(problem, method)).iterations == 0


@both
def test_a_model_too_large_for_dense_algebra(method):
    """n × n doubles would take 80 GB. Each pair has the sum 1 and is concave off that row."""
    pairs = 50_000
    A, Q = sp.kron(sp.eye(pairs), [[1, 1]]), sp.kron(sp.eye(pairs), [[1, -2], [-2, 1]])
    c = np.tile([0.0, 3.0], pairs)
    result = optimum(Problem(Quadratic(Q, c), A, np.ones(pairs), np.ones(pairs)), method, presolve=False)
    assert abs(result.x - np.tile([1, 0], pairs)).max() < 1e-6
