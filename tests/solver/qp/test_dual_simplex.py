"""The dual simplex method, alone and as an attempt of `auto`."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

from solver import Problem, Quadratic, solve
from solver.clock import Clock
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron
from solver.observer import Observer
from solver.simplex.dual_simplex import DualSimplex
from solver.strategy.factor_cost import FactorCost


def random_lp(seed, n=60, m=40):
    """With equations, ranges, and variables that are boxed, one-sided or free. It has a solution."""
    rng = np.random.default_rng(seed)
    A, x = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.15), rng.integers(0, 4, n)
    lo, hi = x - rng.choice([0, 1, np.inf], n), x + rng.choice([0, 2, np.inf], n)
    bl, bu = A @ x - rng.choice([0, 1, np.inf], m), A @ x + rng.choice([0, 3, np.inf], m)
    y, z = (
        rng.integers(0, 3, len(low)) * np.isfinite(low) - rng.integers(0, 3, len(low)) * np.isfinite(high)
        for low, high in ((bl, bu), (lo, hi))
    )
    return 1.0 * (A.T @ y + z), 1.0 * A, bl, bu, lo, hi


def least(c, A, bl, bu, lo, hi):
    sides, rows = np.concatenate((bu, -bl)), np.vstack((A, -A))
    return linprog(c, rows[sides < np.inf], sides[sides < np.inf], bounds=np.column_stack((lo, hi))).fun


def run(c, A, bl, bu, lo, hi, budget=np.inf):
    region = Polyhedron(Sparse.of(sp.csc_array(A)), np.concatenate((lo, bl)), np.concatenate((hi, bu)))
    return DualSimplex(region, c, Clock()).solve(budget, None)


@pytest.fixture
def crawling(monkeypatch, sparse_way):
    """Each factor counts as costly, and PDHG as slower still."""
    monkeypatch.setattr("solver.strategy.factor_cost.costly_flops", lambda *_: 1.0)
    monkeypatch.setattr("solver.methods.pdhg._projected_work", lambda _: 1e30)
    return lambda work: monkeypatch.setattr(FactorCost, "least_work", work)


@pytest.mark.parametrize("seed", range(8))
def test_from_a_dual_feasible_basis_it_ends_at_the_solution(seed):
    c, A, bl, bu, lo, hi = random_lp(seed)
    lo, hi = np.maximum(lo, -5), np.minimum(hi, 9)
    x, y, z = run(c, A, bl, bu, lo, hi)
    assert c @ x == pytest.approx(least(c, A, bl, bu, lo, hi), abs=1e-5)
    assert c - A.T @ y == pytest.approx(z, abs=1e-5)
    assert (np.maximum(bl - A @ x, A @ x - bu) < 1e-8).all() and (np.maximum(lo - x, x - hi) < 1e-8).all()


def test_it_gives_up_on_rows_that_conflict_and_beyond_its_budget():
    A, ones = np.ones((2, 2)), np.ones(2)
    assert run(ones, A, np.array([3, -np.inf]), np.array([np.inf, 1]), 0 * ones, 9 * ones) is None
    assert run(*random_lp(0, 600, 400), budget=1e3) is None


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_auto_ends_on_the_true_costs_from_any_basis(crawling, seed, maximize):
    crawling(1e12)
    (c, *constraints), sense = random_lp(seed), -1 if maximize else 1
    result = solve(Problem(Quadratic(None, sense * c), *constraints, maximize=maximize), observer=Observer())
    assert result.status == "optimal" and [each.algorithm for each in result.attempts] == [
        "pdhg",
        "dual-simplex",
    ]
    assert sense * result.objective == pytest.approx(least(c, *constraints), abs=1e-9)


def test_the_interior_point_method_follows_where_the_budget_is_spent(crawling):
    crawling(1.0)
    c, *constraints = random_lp(1)
    result = solve(Problem(Quadratic(None, c), *constraints))
    assert [each.algorithm for each in result.attempts][:3] == ["pdhg", "dual-simplex", "interior-point"]
    assert result.objective == pytest.approx(least(c, *constraints), abs=1e-9)


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_a_model_without_a_solution_still_gets_its_certificate(crawling, status):
    crawling(1e12)
    c, A, bl, bu, lo, hi = random_lp(2)
    if status == "infeasible":
        row = np.random.default_rng(0).normal(size=len(c))
        A, bl, bu = np.vstack((A, row, row)), [*bl, 1, -np.inf], [*bu, np.inf, 0]
    else:
        bu, lo, hi = np.inf, -np.inf, np.inf
    result = solve(Problem(Quadratic(None, c), A, bl, bu, lo, hi), presolve=False)
    assert result.status == status and "dual-simplex" in [each.algorithm for each in result.attempts]
