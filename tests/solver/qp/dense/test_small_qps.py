"""The dense way of small convex QPs, against planted solutions and the interior point method."""

import numpy as np
import pytest

import solver
from solver.checks.residuals import check
from solver.clock import Clock
from solver.methods.small_qp import DenseSolver
from solver.options import Options
from tests.solver.qp.dense.small_qps import KINDS, in_other_units, planted, with_conflict

MODELS = 40


def dense(problem, start=None, **options):
    ending = DenseSolver().solve(problem, Options(**options), start, None, Clock(), 10_000)
    return ending if isinstance(ending, solver.Result) else None


def assert_least(problem, result, least, unit=1.0):
    assert result.status == "optimal", result.message
    assert result.objective / unit == pytest.approx(least, rel=1e-6, abs=1e-6)
    x, z = result.x, result.bound_duals
    assert (problem.lo <= x).all() and (x <= problem.hi).all()
    assert (x == np.where(z > 0, problem.lo, problem.hi))[z != 0].all()


@pytest.mark.parametrize("kind", KINDS)
def test_nearly_all_are_solved_the_dense_way_and_the_rest_handed_over(kind):
    rng, handed_over = np.random.default_rng(1), 0
    for _ in range(MODELS):
        problem, least = planted(rng, kind)
        handed_over += dense(problem) is None
        assert_least(problem, solver.solve(problem), least)
    assert handed_over <= MODELS / 10


@pytest.mark.parametrize("kind", KINDS)
def test_the_answer_does_not_depend_on_the_units(kind):
    rng = np.random.default_rng(2)
    for _ in range(MODELS):
        problem, least = planted(rng, kind)
        problem, unit = in_other_units(rng, problem, 5)
        assert_least(problem, solver.solve(problem), least, unit)


@pytest.mark.parametrize("margin", [1, 1e-6, 1e-9])
def test_a_conflict_is_left_to_the_way_that_proves_it(margin):
    rng = np.random.default_rng(3)
    for _ in range(10):
        problem = with_conflict(rng, planted(rng, "plain", 8)[0], margin)
        assert dense(problem) is None
        result = solver.solve(problem)
        if margin > 1e-7:  # or it may be the last digits of the data
            assert result.status == "infeasible" and result.certificate is not None


def test_what_is_not_convex_or_not_bounded_is_handed_over():
    saddle = solver.Problem(solver.Quadratic([[1, 2], [2, 1]], [0, 0]), lo=-1, hi=1)
    falling = solver.Problem(solver.Quadratic([[1, -1], [-1, 1]], [-1e-3, 0]), lo=0)
    assert dense(saddle) is None and solver.solve(saddle).objective == pytest.approx(-1)
    assert dense(falling) is None and solver.solve(falling).status == "unbounded"


def test_a_maximum_has_the_duals_of_the_sparse_way(request):
    objective = solver.Quadratic(-np.diag([1.0, 2, 3]), [4, 1, -2])
    problem = solver.Problem(objective, [[1, 1, 1]], bu=2, lo=0, maximize=True)
    first = dense(problem)
    request.getfixturevalue("sparse_way")
    second = solver.solve(problem)
    for field in ("x", "row_duals", "bound_duals", "objective", "message"):
        assert getattr(first, field) == pytest.approx(getattr(second, field))


def test_a_start_at_the_solution_takes_no_step():
    rng = np.random.default_rng(4)
    for _ in range(MODELS):
        problem, least = planted(rng, "plain")
        again = solver.solve(problem, start=solver.solve(problem))
        assert_least(problem, again, least)
        assert again.inner_iterations == 0


@pytest.mark.parametrize("kind", ["plain", "singular"])
def test_a_sequence_with_new_matrices_matches_fresh_solves(either_way, kind):
    rng = np.random.default_rng(5)
    problem = planted(rng, kind)[0]
    Q, A, c, inside = problem.objective.Q.toarray(), problem.A.toarray(), problem.objective.c, 0.1
    sides = {"bl": -inside, "bu": inside, "lo": -1, "hi": 1}
    sequence = solver.Solver(solver.Problem(problem.objective, A, **sides))
    for step in range(12):
        scale = 1 + 0.1 * rng.random(len(c))
        changes = {"A": A * scale, "Q": Q * scale * scale[:, None], "c": c * scale}
        if step == 7:
            changes["A"][:, 0] = 0  # another pattern
        changes = {name: new for k, (name, new) in enumerate(changes.items()) if step >> k & 1}
        A, Q, c = changes.get("A", A), changes.get("Q", Q), changes.get("c", c)
        sequence.update(**changes)
        fresh, result = solver.Problem(solver.Quadratic(Q, c), A, **sides), sequence.solve()
        assert_least(fresh, result, solver.solve(fresh).objective)
        assert check(fresh, result.x, result.row_duals, result.bound_duals).residuals.within(1e-6)


def test_a_bad_matrix_changes_nothing():
    sequence = solver.Solver(solver.Problem(solver.Quadratic(np.eye(2), [0, 0]), [[1, 1]], bl=2))
    with pytest.raises(ValueError, match=r"Q must have shape \(2, 2\)"):
        sequence.update(A=[[2, 2]], Q=np.ones((3, 2)))
    with pytest.raises(ValueError, match="A"):
        sequence.update(A=np.array([[1, np.nan]]), bl=0)
    assert sequence.solve().x == pytest.approx([1, 1])
