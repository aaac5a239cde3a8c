import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import Problem, Quadratic, solve
from solver.checks.farkas import proves_infeasible
from solver.checks.rays import proves_unbounded
from tests.solver.certificates.flawed_models import INF, Draft, SparseDraft

SEEDS, DECADES = st.integers(0, 10_000), st.sampled_from([0, 3, 6])
METHODS = pytest.mark.parametrize("method", ["auto", "npasa", "pasa"])


def linear(c, *arguments, **keywords):
    return Problem(Quadratic(np.zeros((len(c), len(c))), c), *arguments, **keywords)


@METHODS
@settings(max_examples=40)
@given(SEEDS, DECADES, st.booleans(), st.booleans(), st.booleans())
def test_infeasible_is_proved_with_or_without_a_ray(method, seed, decades, quadratic, maximize, ray):
    draft = Draft(seed, quadratic)
    problem = (draft.with_ray() if ray else draft).contradicted().problem(decades, maximize)
    result = solve(problem, method=method)
    assert result.status == "infeasible"
    assert proves_infeasible(problem, result.certificate)


@METHODS
@settings(max_examples=40)
@given(SEEDS, DECADES, st.booleans(), st.booleans())
def test_unbounded_is_proved(method, seed, decades, quadratic, maximize):
    problem = Draft(seed, quadratic).with_ray().problem(decades, maximize)
    result = solve(problem, method=method)
    assert result.status == "unbounded"
    assert proves_unbounded(problem, result.x, result.certificate)


@settings(max_examples=60)
@given(SEEDS, DECADES, st.booleans())
def test_a_concave_ray_is_proved_unless_a_local_minimum_comes_first(seed, decades, maximize):
    problem = Draft(seed, quadratic=True).with_ray(concave=True).problem(decades, maximize)
    result = solve(problem)
    if result.status == "optimal":
        assert "need not be the global" in result.message
    else:
        assert result.status == "unbounded"
        assert proves_unbounded(problem, result.x, result.certificate)


@settings(max_examples=60)
@given(SEEDS, st.booleans())
def test_a_badly_scaled_model_is_solved(seed, quadratic):
    draft = Draft(seed, quadratic)
    optimum = draft.bounded()
    result = solve(draft.problem(decades=6))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)


def test_a_dual_residual_that_is_small_only_by_scale_hides_no_ray():
    assert solve(Draft(53, quadratic=True, largest=60).with_ray().problem(6)).status == "unbounded"


@METHODS
@pytest.mark.parametrize(
    ("H", "c", "lo"),
    [([[-1, 0], [0, 1]], [0, 0], -INF), ([[0, -1], [-1, 0]], [0, 0], 1), ([[1, -2], [-2, 1]], [-1, 0], 0)],
)
def test_indefinite_hessians(method, H, c, lo):
    problem = Problem(Quadratic(np.array(H, float), c), lo=lo, x0=[1, 1])
    result = solve(problem, method=method)
    assert result.status == "unbounded"
    assert proves_unbounded(problem, result.x, result.certificate)


@METHODS
@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize(
    "sides", [[0.1, 0.2, 0.3], [1e9 + 0.1, 1e9 + 0.2, 2e9 + 0.3], [0.333333333, 0.666666666, 1]]
)
def test_rows_that_conflict_by_rounding_are_solved(method, presolve, sides):
    result = solve(linear([1, 1], [[1, 0], [0, 1], [1, 1]], sides, sides), method=method, presolve=presolve)
    assert result.status == "optimal"
    assert result.x == pytest.approx(sides[:2], rel=1e-8)


@METHODS
@pytest.mark.parametrize(("low", "high"), [(1 + 1e-6, 1), (2e-7, 1e-7), (1e9 + 1, 1e9)])
def test_a_narrow_conflict_is_not_taken_for_rounding(method, low, high):
    problem = linear([1, 1], [[1, 1], [1, 1]], [low, -INF], [INF, high], lo=0)
    assert solve(problem, method=method).status == "infeasible"


@pytest.mark.parametrize("slope", [1e-3, 1e-6])
def test_a_feasible_set_that_is_far_away_is_found(slope):
    result = solve(linear([0, 1], [[1, -1], [1, -1 - slope]], [1, -INF], [INF, 0], lo=0))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1 / slope)


def test_false_certificates_are_refused():
    problem = linear([-1, 0], [[1, -1], [1, 1]], [-INF, 1], [0, INF], lo=0)
    assert proves_unbounded(problem, np.ones(2), np.ones(2))
    assert not proves_unbounded(problem, np.zeros(2), np.ones(2))  # from an infeasible point
    assert not proves_unbounded(problem, np.ones(2), np.array([1.0, 0.999]))  # through a row
    assert not proves_unbounded(problem, np.ones(2), np.array([0.0, 1.0]))  # with f level
    for y in ([0, 0], [-1, 1], [1, -1], [np.nan, 1]):
        assert not proves_infeasible(problem, np.array(y, float))


def test_iterates_that_seem_to_converge_far_away_hide_no_ray():
    assert solve(SparseDraft(21819, quadratic=True).with_ray().problem()).status == "unbounded"
