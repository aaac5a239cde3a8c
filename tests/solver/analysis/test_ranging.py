"""`ranging=True`, against solving again and against HiGHS."""

import copy

import highspy
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pasa
import solver
from solver.analysis import ranging
from tests.solver.analysis.flat_models import degenerate_lp, transport


def generic(seed, rank=0):
    """A model that is not degenerate, with a Hessian of this rank."""
    rng = np.random.default_rng(seed)
    n, m, sign = 7, 5, -1 if seed % 2 else 1
    A, root = rng.normal(size=(m, n)), rng.normal(size=(rank, n))
    through = A @ rng.random(n)
    bl, bu = through - [0, 0.3, np.inf, 0.2, 0.4], through + np.array([0, 0.3, 0.2, np.inf, np.inf])
    objective = solver.Quadratic(sign * root.T @ root / 4, rng.normal(size=n))
    return solver.Problem(objective, A, bl, bu, 0, 2, maximize=sign < 0)


def with_cost(problem, j, cost):
    changed, c = copy.copy(problem), problem.objective.c.copy()
    c[j] = cost
    changed.objective = solver.Quadratic(problem.objective.Q, c)
    return changed


def nearest_side(problem, result, i):
    at_lower = result.row_activities[i] - problem.bl[i] <= problem.bu[i] - result.row_activities[i]
    return at_lower, (problem.bl if at_lower else problem.bu)[i]


def with_side(problem, result, i, side):
    changed, equal = copy.deepcopy((problem.bl, problem.bu)), problem.bl[i] == problem.bu[i]
    at_lower = nearest_side(problem, result, i)[0]
    for sides, moves in zip(changed, (at_lower, not at_lower), strict=True):
        sides[i] = side if moves or equal else sides[i]
    moved = copy.copy(problem)
    moved.bl, moved.bu = changed
    return moved


def active_set(problem):
    result = solver.solve(problem, tol=1e-9)
    values = np.r_[result.x, result.row_activities]
    sides = np.r_[problem.lo, problem.bl], np.r_[problem.hi, problem.bu]
    return result.status, [(np.abs(values - side) < 1e-8).tolist() for side in sides]


def trials(value, ends):
    """Values just inside and just outside each end, and whether they are inside."""
    assert ends[0] <= value + 1e-9 and value - 1e-9 <= ends[1]
    for end, sign in zip(ends, (-1, 1), strict=True):
        if np.isinf(end):
            yield value + sign * 50, True
        else:
            yield from ((value + 0.99 * (end - value), True), (end + sign * 0.01, False))


@pytest.mark.parametrize("rank", [0, 2, 7])
@pytest.mark.parametrize("seed", range(3))
def test_the_active_set_holds_inside_the_ranges_and_no_further(seed, rank):
    problem = generic(seed, rank)
    result, before = solver.solve(problem, ranging=True), active_set(problem)
    for j, ends in enumerate(result.cost_ranges):
        for cost, inside in trials(problem.objective.c[j], ends):
            assert (active_set(with_cost(problem, j, cost)) == before) == inside
    for i, ends in enumerate(result.side_ranges):
        for side, inside in trials(nearest_side(problem, result, i)[1], ends):
            assert (active_set(with_side(problem, result, i, side)) == before) == inside


@pytest.mark.parametrize("seed", range(6))
def test_at_a_degenerate_vertex_x_and_the_duals_hold_inside_the_ranges_and_no_further(seed):
    cost = np.random.default_rng(0).integers(1, 9, (3, 4))
    problem = degenerate_lp(seed) if seed else transport(cost, [2, 3, 4], [2, 3, 1, 3])
    result = solver.solve(problem, ranging=True)
    for j, ends in enumerate(result.cost_ranges[:8]):
        for cost, inside in trials(problem.objective.c[j], ends):
            changed = with_cost(problem, j, cost)
            assert (abs(solver.solve(changed).objective - changed.objective.value(result.x)) < 1e-7) == inside
    for i in np.flatnonzero(result.row_duals)[:8]:
        given = nearest_side(problem, result, i)[1]
        for side, inside in trials(given, result.side_ranges[i]):
            predicted = result.objective + result.row_duals[i] * (side - given)
            assert (
                abs(solver.solve(with_side(problem, result, i, side)).objective - predicted) < 1e-7
            ) == inside


@pytest.mark.parametrize("seed", range(6))
def test_against_highs(seed):
    problem = generic(seed)
    problem.bu[1] = np.inf  # HiGHS does not stop one side of a range at the other
    highs, A = highspy.Highs(), problem.A.tocsr()
    highs.silent()
    highs.addVars(problem.n, problem.lo, problem.hi)
    highs.changeColsCost(problem.n, np.arange(problem.n), problem.objective.c)
    highs.addRows(problem.m, problem.bl, problem.bu, A.nnz, A.indptr, A.indices, A.data)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize if problem.maximize else highspy.ObjSense.kMinimize)
    highs.run()
    theirs, ours = highs.getRanging()[1], solver.solve(problem, ranging=True)
    costs = np.c_[theirs.col_cost_dn.value_, theirs.col_cost_up.value_][: problem.n]
    sides = np.c_[theirs.row_bound_dn.value_, theirs.row_bound_up.value_]
    assert_allclose(ours.cost_ranges, costs, atol=1e-9)
    assert_allclose(ours.side_ranges[ours.row_duals != 0], sides[ours.row_duals != 0], atol=1e-9)


@pytest.mark.parametrize("rank", [0, 3])
def test_the_ranges_follow_the_units(rank):
    problem, rng = generic(2, rank), np.random.default_rng(0)
    x, rows, f = 10.0 ** rng.integers(-6, 7, problem.n), 10.0 ** rng.integers(-6, 7, problem.m), 1e-7
    objective = solver.Quadratic(
        f * problem.objective.Q.toarray() / np.outer(x, x), f * problem.objective.c / x
    )
    A = rows[:, None] * problem.A.toarray() / x
    other = solver.Problem(objective, A, rows * problem.bl, rows * problem.bu, 0, 2 * x)
    one, two = solver.solve(problem, ranging=True), solver.solve(other, ranging=True)
    assert_allclose(two.cost_ranges * x[:, None] / f, one.cost_ranges, rtol=1e-6)
    assert_allclose(two.side_ranges / rows[:, None], one.side_ranges, rtol=1e-6)


def test_a_fixed_variable_a_free_row_and_no_rows():
    objective = solver.Quadratic(np.eye(2), [-1, 1])
    result = solver.solve(solver.Problem(objective, [[1, 1]], lo=[0, 2], hi=[3, 2]), ranging=True)
    assert result.cost_ranges.tolist() == [[-3, 0], [-np.inf, np.inf]]
    assert result.side_ranges.tolist() == [[-np.inf, np.inf]]
    result = solver.solve(solver.Problem(solver.Quadratic(None, [2]), lo=1), ranging=True)
    assert result.cost_ranges.tolist() == [[0, np.inf]] and result.side_ranges.shape == (0, 2)


def test_ranges_that_the_budget_cuts_short_are_narrower_and_say_so(monkeypatch):
    problem = transport(np.random.default_rng(0).random((8, 8)), np.ones(8), np.ones(8))
    whole = solver.solve(problem, ranging=True)
    monkeypatch.setattr(ranging, "BUDGET", 0)
    short = solver.solve(problem, ranging=True)
    assert "further out" in short.message and "further out" not in whole.message
    assert (short.cost_ranges * [-1, 1] <= whole.cost_ranges * [-1, 1] + 1e-12).all()


def test_a_nonconvex_model_is_refused_and_an_infeasible_one_has_none():
    with pytest.raises(ValueError, match="ranging is for an LP or a convex QP"):
        solver.solve(solver.Problem(solver.Quadratic([[-1]], [1]), lo=0, hi=1), ranging=True)
    result = solver.solve(solver.Problem(solver.Quadratic(None, [1]), [[1]], bl=2, hi=1), ranging=True)
    assert result.status == "infeasible" and result.cost_ranges is result.side_ranges is None


@pytest.mark.parametrize("rank", [0, 3])
def test_patterns_pick_the_ranges(rank):
    problem = generic(2, rank)
    whole, part = solver.solve(problem, ranging=True), solver.solve(problem, ranging=["x3", "c?"])
    assert_allclose(part.side_ranges, whole.side_ranges)
    assert_allclose(part.cost_ranges[3], whole.cost_ranges[3])
    assert np.isnan(np.delete(part.cost_ranges, 3, axis=0)).all()
    with pytest.raises(ValueError, match="ranging 'y' picks no variable or row"):
        solver.solve(problem, ranging=["y"])


KINKED = {
    "variables": {"a": {"lower": 0}, "b": {"lower": 0}},
    "minimize": "3 * abs(a - 4) + 2 * abs(b - 5) + a / 2",
    "subject_to": {"cap": "a + b <= 7", "far": "abs(a - 1) + maximum(b, 1) + 10 <= 50"},
}


@pytest.mark.parametrize("is_warm", [False, True])
def test_ranges_where_the_kinks_are_rewritten(is_warm):
    """A unit of the cap saves 2.5 in a, up to 4, and then 2 in b, up to 5."""
    problem = pasa.model(**KINKED)
    result = solver.solve(problem, ranging=True, start=solver.solve(problem) if is_warm else None)
    assert_allclose(result.x, [4, 3])
    assert_allclose(result.cost_ranges, [[-5, 1], [-0.5, 2]])
    constant = 50 - problem.bu[1]  # that reading the model has moved to the side
    assert_allclose(result.side_ranges, [[4, 9], [16 - constant, np.inf]])


def test_the_side_of_a_row_with_a_kink():
    rows = {"near": "abs(a - 1) + abs(b - 2) + 10 <= 13", "top": "a <= 9"}
    problem = pasa.model(variables=KINKED["variables"], maximize="2 * a + b", subject_to=rows)
    result = solver.solve(problem, ranging=["near"])
    assert_allclose(result.side_ranges[0] - problem.bu[0], [-3, 5])
    with pytest.raises(ValueError, match="neither, even with its kinks rewritten"):
        solver.solve(pasa.model(**KINKED | {"minimize": "exp(a) + abs(b)"}), ranging=True)
