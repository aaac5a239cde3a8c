"""`vertex=True`."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

import solver
from solver.analysis import requests as questions
from solver.clock import OutOfTime
from tests.solver.analysis.flat_models import degenerate_lp, transport


def active_rank(problem, result):
    slack = np.minimum(result.row_activities - problem.bl, problem.bu - result.row_activities)
    on_rows = slack <= 1e-10 * (np.abs(problem.A) @ np.abs(result.x)) + 1e-14
    inside = (problem.lo < result.x) & (result.x < problem.hi)
    rows = problem.A.toarray()[on_rows][:, inside]
    return np.count_nonzero(~inside) + (np.linalg.matrix_rank(rows) if rows.size else 0)


@pytest.mark.parametrize("method", ["auto", "npasa"])
@pytest.mark.parametrize("size", [2, 7, 30])
def test_an_assignment_problem_gives_an_assignment(size, method):
    cost = np.random.default_rng(size).integers(0, 3, (size, size))
    result = solver.solve(transport(cost, np.ones(size), np.ones(size)), vertex=True, method=method)
    assert result.status == "optimal" and result.message.endswith("at a vertex")
    assert sorted(set(result.x)) == [0, 1]
    assert result.objective == cost[linear_sum_assignment(cost)].sum()


@pytest.mark.parametrize("units", [(1, 1), (1e-9, 1e9), (1e9, 1e-9)])
def test_whole_supplies_give_whole_flows_in_any_units(units):
    rng = np.random.default_rng(0)
    flows = rng.integers(0, 50, (9, 12))
    of_x, of_f = 2.0 ** np.round(np.log2(units))
    problem = transport(of_f * rng.integers(1, 3, flows.shape), of_x * flows.sum(1), of_x * flows.sum(0))
    x = solver.solve(problem, vertex=True).x / of_x
    assert (x == np.round(x)).all() and np.count_nonzero(x) <= 9 + 12 - 1


@pytest.mark.parametrize("seed", range(30))
def test_the_answer_is_a_vertex_of_the_optimal_face(seed):
    problem = degenerate_lp(seed)
    plain, result = solver.solve(problem), solver.solve(problem, vertex=True)
    assert result.status == "optimal" and result.message.endswith("at a vertex")
    assert result.objective == pytest.approx(plain.objective, rel=1e-10, abs=1e-10)
    assert result.residuals.primal < 1e-12 and active_rank(problem, result) == problem.n


def test_a_basis_is_factored_again_along_the_way():
    rng = np.random.default_rng(1)
    A = sp.random(60, 1500, density=0.1, random_state=rng)
    b = A @ rng.random(1500)
    problem = solver.Problem(solver.Quadratic(None, np.zeros(1500)), A, b, b, lo=0)
    result = solver.solve(problem, vertex=True)
    assert np.count_nonzero(result.x) == 60 and result.residuals.primal < 1e-13


def test_bounds_alone():
    result = solver.solve(solver.Problem(solver.Quadratic(None, [0, 1]), lo=1, hi=3, x0=2.5), vertex=True)
    assert result.x[0] in (1, 3) and result.x[1] == 1


def test_a_polyhedron_that_holds_a_line_has_no_vertex():
    problem = solver.Problem(solver.Quadratic(None, [1, 1, 0]), [[1, 1, 0]], bl=1, lo=[-np.inf, -np.inf, 0])
    result = solver.solve(problem, vertex=True)
    assert result.status == "optimal" and "holds a line" in result.message and result.x[2] == 0


@pytest.mark.parametrize(("stop", "status"), [(OutOfTime, "time_limit"), (KeyboardInterrupt, "interrupted")])
def test_a_crossover_that_is_cut_short_keeps_the_solution(monkeypatch, stop, status):
    def cut_short(run, answer):
        raise stop

    monkeypatch.setattr(questions, "find_vertex", cut_short)
    result = solver.solve(transport(np.ones((2, 2)), [1, 1], [1, 1]), vertex=True, time_limit=100)
    assert result.status == status and "before a vertex" in result.message
    assert result.objective == pytest.approx(2)


def test_a_qp_is_refused():
    with pytest.raises(ValueError, match="vertex is for an LP"):
        solver.solve(solver.Problem(solver.Quadratic([[1]], [1])), vertex=True)
