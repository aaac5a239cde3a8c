import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from solver import Problem, Quadratic, solve
from solver.certificates import iis as conflict
from solver.checks.farkas import proves_infeasible
from solver.clock import OutOfTime
from tests.solver.certificates.flawed_models import INF, Draft


def can_hold(draft, constraints):
    """Ask another solver about the named sides of the unscaled model."""
    normals, sides = [np.zeros(draft.n)], [0.0]
    for constraint in constraints:
        *row, name, relation, _ = constraint.split()
        matrix, lower, upper = (draft.A, draft.bl, draft.bu) if row else (np.eye(draft.n), draft.lo, draft.hi)
        k = int(name[1:])
        for sign, side, other in ((-1, lower, "<="), (1, upper, ">=")):
            if relation != other:
                normals.append(sign * matrix[k])
                sides.append(sign * side[k])
    return linprog(np.zeros(draft.n), normals, sides, bounds=(None, None)).status == 0


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.sampled_from([0, 6]))
def test_the_conflict_is_irreducible(seed, decades):
    draft = Draft(seed).contradicted().contradicted()
    named = set(solve(draft.problem(decades)).conflict)
    assert not can_hold(draft, named)
    assert all(can_hold(draft, named - {constraint}) for constraint in named)


def plan():
    return Problem(
        Quadratic(np.eye(3), np.zeros(3)),
        [[1, 1, 0], [1, 0, 0], [0, 1, 1]],
        [-INF, 8, 1],
        [10, 8, INF],
        lo=[-INF, 2.5, 0],
        variable_names=["rent", "food", "fun"],
        row_names=["budget", "lease", "spare"],
    )


def test_the_conflict_is_in_the_users_words():
    assert solve(plan()).conflict == ("row budget <= 10", "row lease = 8", "food >= 2.5")


def test_an_empty_row_conflicts_alone():
    problem = Problem(Quadratic(np.eye(1), [0]), [[0], [1]], [1, 0], INF)
    assert solve(problem).conflict == ("row c0 >= 1",)


@pytest.mark.parametrize("stop", [OutOfTime, KeyboardInterrupt])
def test_a_stop_during_the_search_keeps_the_verdict(monkeypatch, stop):
    def stopped(*_):
        raise stop

    monkeypatch.setattr(conflict, "solve_linear", stopped)
    result = solve(plan())
    assert result.status == "infeasible"
    assert proves_infeasible(plan(), result.certificate)
    assert {"row budget <= 10", "row lease = 8", "food >= 2.5"} <= set(result.conflict)


def test_the_summary_cuts_a_long_conflict_short(pasa, tmp_path):
    rows = "".join(f" r{k}: x{k + 1} - x{k} >= 1\n" for k in range(30))
    (tmp_path / "chain.lp").write_text(f"Minimize\n x0\nSubject To\n{rows}Bounds\n x30 <= 29\nEnd\n")
    ran = pasa("solve", "chain.lp", "--json")
    assert len(ran.json["conflict"]) == 32
    assert ran.err.count("  conflict ") == 3 and ">= 1, and 29 like it" in ran.err
    assert "x30 <= 29\n" in ran.err and "x0 >= 0\n" in ran.err
