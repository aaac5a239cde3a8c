"""Conflicts that are thin beside the rows' terms count; those of the last digits typed do not."""

import numpy as np
import pytest

from solver import Problem, Quadratic, solve
from solver.certificates import farkas
from solver.checks.farkas import proves_infeasible
from solver.qp.projection import projector
from tests.solver.certificates.flawed_models import INF, Draft

METHODS = pytest.mark.parametrize("method", ["auto", "npasa", "pasa"])
PRESOLVE = pytest.mark.parametrize("presolve", [True, False])


def schedule(events, start, gap, spare, curvature=0.0):
    """Events `gap` apart, in a window that has `spare` more than they need."""
    steps = np.diff(np.eye(events), axis=0)
    objective = Quadratic(curvature * steps.T @ steps, np.ones(events))
    return Problem(objective, steps, gap, INF, start, start + (events - 1) * gap + spare)


@METHODS
@PRESOLVE
@pytest.mark.parametrize("events", [3, 12])
@pytest.mark.parametrize(
    ("start", "gap", "short"),
    [(1.7e12, 1e4, 600), (1.7e12, 1e4, 5), (1700000000.1, 10, 0.1), (1.7e15, 1e7, 5e4), (1.7, 1e-8, 6e-10)],
)
def test_a_deadline_in_unix_time(method, presolve, events, start, gap, short):
    result = solve(problem := schedule(events, start, gap, -short), method=method, presolve=presolve)
    assert result.status == "infeasible"
    assert proves_infeasible(problem, result.certificate)
    assert len(result.conflict) == events + 1
    for spare in (0, short):
        result = solve(schedule(events, start, gap, spare), method=method, presolve=presolve)
        assert result.status == "optimal"
        assert np.diff(result.x).min() >= gap - 1e-13 * start * events


@PRESOLVE
@pytest.mark.parametrize("seed", range(15))
def test_a_conflict_is_found_far_from_the_origin(presolve, seed):
    draft = Draft(seed, quadratic=seed % 2).contradicted()
    origin = np.full(draft.n, 1e9)
    draft.lo, draft.hi, draft.c = draft.lo + origin, draft.hi + origin, np.zeros(draft.n)
    draft.bl, draft.bu = draft.bl + draft.A @ origin, draft.bu + draft.A @ origin
    assert solve(draft.problem(), presolve=presolve).status == "infeasible"


@PRESOLVE
@pytest.mark.parametrize("decimals", [8, 10, 12])
@pytest.mark.parametrize("repeated_as", ["inequality", "equation"])
def test_a_row_repeated_in_other_units_and_rounded_is_solved(presolve, decimals, repeated_as):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        a, x, k, q = rng.normal(size=6), rng.normal(size=6), rng.uniform(0.2, 3), 5 * rng.normal(size=6)
        A, sides = np.round([a, -k * a], decimals), np.round([a @ x, -k * a @ x], decimals)
        lower = [sides[0], -INF if repeated_as == "inequality" else sides[1]]
        result = solve(Problem(Quadratic(np.eye(6), q), A, lower, sides), presolve=presolve)
        assert result.status == "optimal", seed


def test_a_column_whose_terms_are_specks_does_not_spoil_a_certificate():
    problem = Problem(Quadratic(None, np.zeros(2)), [[1, 0], [1, 0], [1, 1]], [2, -INF, 1], [INF, 1, INF])
    assert proves_infeasible(problem, np.array([1, -1, 1e-20]))
    assert not proves_infeasible(problem, np.array([1, -1 - 1e-6, 1e-6]))


@pytest.mark.parametrize("slope", [1e-9, 1e-11])
def test_rows_that_meet_far_away_have_no_certificate(slope):
    problem = Problem(Quadratic(None, [0, 1]), [[1, -1], [1, -1 - slope]], [1, -INF], [INF, 0], lo=0)
    assert not proves_infeasible(problem, np.array([1.0, -1.0]))
    assert solve(problem).status != "infeasible"


@PRESOLVE
@pytest.mark.parametrize("seed", range(10))
def test_presolve_or_the_diverging_iterates_give_the_certificate(monkeypatch, presolve, seed):
    for module in (farkas, projector):
        monkeypatch.setattr(module, "least_violation", lambda *_: pytest.fail("another LP was solved"))
    (draft := Draft(seed)).bounded()
    assert solve(draft.contradicted().problem(), presolve=presolve).status == "infeasible"
