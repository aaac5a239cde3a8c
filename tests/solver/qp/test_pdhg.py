"""PDHG on planted models, alone and within the plan."""

import itertools

import numpy as np
import pytest
import scipy.sparse as sp

from solver import Problem, Quadratic, solve
from solver.clock import Clock
from solver.linalg import memory
from solver.presolve.working_model import Model
from solver.qp.convex import PrimalDual
from solver.qp.pdhg import PDHG
from solver.qp.pdhg_step import HalpernPDHG
from tests.solver.json_models import model
from tests.solver.verify.families import CHANGES, planted_qp


def lasso(m, n, length=12, seed=0):
    """min ½‖r‖² + Σw with [X, −X]w + r = b, whose factor is dense. Return it with its least value."""
    rng = np.random.default_rng(seed)
    X = sp.csc_array(
        (rng.normal(size=length * n), (rng.integers(m, size=length * n), np.repeat(np.arange(n), length))),
        (m, n),
    )
    r, used = rng.normal(size=m), np.arange(n) < m // 10
    pull = X.T @ r
    X = X @ sp.diags(np.where(used, 1 / pull, 0.5 / np.maximum(abs(pull), 1)))
    w, free = used * rng.uniform(1, 2, n), np.arange(2 * n + m) >= 2 * n
    b, f = X @ w + r, Quadratic(sp.diags(1.0 * free), 1.0 * ~free)
    return Problem(f, sp.hstack([X, -X, sp.eye(m)]), b, b, np.where(free, -np.inf, 0)), r @ r / 2 + w.sum()


def names(result):
    return [attempt.algorithm for attempt in result.attempts]


def test_a_step_is_the_formula():
    planted = planted_qp(rng := np.random.default_rng(3))
    working = Model(planted.problem(), presolve=False)
    f, region, n = working.objective, working.region, len(planted.x)
    method, A, H = HalpernPDHG(region, f.H, f.c, Clock()), region.A.to_scipy(), f.H.to_scipy()
    method.z[:] = method.anchor[:] = z = anchor = rng.normal(size=region.size)
    method.steps[:] = steps = rng.uniform(0.01, 0.1, region.size)
    for k in range(3):
        x = np.clip(z[:n] - steps[:n] * (H @ z[:n] + f.c - A.T @ z[n:]), region.lower[:n], region.upper[:n])
        w = A @ (2 * x - z[:n]) - z[n:] / steps[n:]
        image = np.r_[x, steps[n:] * (np.clip(w, region.lower[n:], region.upper[n:]) - w)]
        z = (k + 1) / (k + 2) * (2 * image - z) + anchor / (k + 2)
    method.advance(3)
    assert np.allclose(method.image, image) and np.allclose(method.z, z)


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("change", CHANGES)
def test_it_ends_on_the_planted_solution(change, linear):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        planted = change(planted_qp(rng, linear), rng)
        result = solve(planted.problem(), method="pdhg")
        assert (result.status, result.method, names(result)[0]) == ("optimal", "pdhg", "pdhg"), seed
        assert np.allclose(result.x, planted.x, rtol=0, atol=1e-4) and "not on an exact" not in result.message


def test_the_working_set_shrinks_and_the_whole_model_is_solved():
    working = Model(lasso(200, 2000)[0], presolve=False)
    region = working.region
    method = PDHG(
        region, working.objective, PrimalDual(np.zeros(region.n), np.zeros(region.m), None), Clock()
    )
    while method.error > 1e-12 and method.iterations < 50_000:
        method.advance()
    assert method.error <= 1e-12 and method.part.region.n < region.n / 4


@pytest.mark.parametrize("threads", [1, 3])
def test_auto_picks_it_where_the_factor_is_dense_and_repeats_bit_for_bit(threads):
    problem, least = lasso(2200, 6000)
    result, again = (solve(problem, threads=threads) for _ in range(2))
    assert (result.status, result.method) == ("optimal", "pdhg") and "interior-point" not in names(result)
    assert result.objective == pytest.approx(least, rel=1e-11) and (result.x == again.x).all()


def test_it_is_the_way_out_where_no_factor_fits(monkeypatch, sparse_way):
    monkeypatch.setattr(memory, "SURELY_FITS", 0)
    monkeypatch.setattr(memory, "memory_limit", lambda: 100)
    problem, least = lasso(300, 900)
    result = solve(problem)
    assert (result.status, names(result)) == ("optimal", ["pdhg"])
    assert result.objective == pytest.approx(least, rel=1e-9)


def test_it_gives_way_to_the_interior_point_method_where_it_crawls(monkeypatch, sparse_way):
    monkeypatch.setattr("solver.strategy.factor_cost.costly_flops", lambda *_: 1e3)
    n = 3000
    bends = sp.diags([1.0, -2, 1], [0, 1, 2], (n - 2, n))
    result = solve(Problem(Quadratic(sp.eye(n), np.sin(np.arange(n) / 300)), bends, bl=0))
    assert result.status == "optimal" and names(result)[:2] == ["pdhg", "interior-point"]


@pytest.mark.parametrize(
    ("sides", "status"), [(([3, -np.inf], [np.inf, 1]), "infeasible"), ((1, np.inf), "unbounded")]
)
def test_a_model_without_a_solution_gets_its_certificate(sides, status):
    problem = Problem(Quadratic(None, [-1, -1, 1]), [[1, 1, 2], [1, 1.5, 2]], *sides, lo=0)
    result = solve(problem, method="pdhg", presolve=False)
    assert result.status == status and result.certificate is not None


def test_a_time_limit_leaves_a_point():
    result = solve(lasso(300, 900)[0], method="pdhg", time_limit=1e-9)
    assert result.status == "time_limit" and np.isfinite(result.x).all()


@pytest.mark.parametrize("f", ["exp(x)", "-x**2"])
def test_it_refuses_other_models(f):
    with pytest.raises(ValueError, match="takes LPs and convex QPs only"):
        solve(model(variables={"x": {"lower": 0, "upper": 1}}, minimize=f), method="pdhg")


def test_dependent_rows_of_a_degenerate_lp_need_no_double_double_factor(monkeypatch):
    """The linearized quadratic assignment problem."""
    monkeypatch.delattr("solver.linalg.choice.double_double_factor")
    n, rng = 8, np.random.default_rng(0)
    cells = list(itertools.product(range(n), repeat=2))
    pairs = [(p, q) for p, q in itertools.combinations(cells, 2) if p[0] != q[0] and p[1] != q[1]]
    column = {key: k for k, key in enumerate(cells + pairs)}
    rows = [{column[p]: 1 for p in cells if p[axis] == k} for axis in (0, 1) for k in range(n)]
    for p, axis, k in itertools.product(cells, (0, 1), range(n)):
        if k != p[axis]:
            others = [q for q in cells if q[axis] == k and q[1 - axis] != p[1 - axis]]
            rows.append({column[p]: -1} | {column[min(p, q), max(p, q)]: 1 for q in others})
    i, j, values = zip(*((i, j, v) for i, row in enumerate(rows) for j, v in row.items()), strict=True)
    flow, b = rng.choice([0, 0, 1, 2, 5, 10], (n, n)), 1.0 * (np.arange(len(rows)) < 2 * n)
    cost = np.r_[np.zeros(n * n), [flow[p[0], q[0]] * abs(p[1] - q[1]) for p, q in pairs]]
    result = solve(Problem(Quadratic(None, cost), sp.csc_array((values, (i, j)), dtype=float), b, b, lo=0))
    assert result.status == "optimal" and result.objective == pytest.approx(result.row_duals @ b)
