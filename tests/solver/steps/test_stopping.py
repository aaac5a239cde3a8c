"""When a method takes a point that has small residuals for its last."""

import numpy as np
import pytest
from solver.checks.own_terms import OwnTerms, is_optimal
from solver.run.books import Run

import solver
from solver.checks.optimality import Check, Residuals
from solver.options import Options
from solver.presolve.model import Model
from solver.steps.stopping import Stopping
from solver.watch import Watch


@pytest.mark.parametrize(("open_gain", "optimal"), [(0.1, True), (18.0, False)])
def test_a_still_f_shows_nothing_beside_a_large_residual(open_gain, optimal):
    small = Residuals(0.0, 4e-7, 0.0)
    own = OwnTerms(small, 0, open_gain, 5e-5, np.ones(1))
    assert is_optimal(Check(3e3, np.zeros(0), small, -1), own, 1e-6, fall=3e-5) is optimal


def test_a_wrong_sign_at_a_bound_is_doubted_for_a_while():
    """The second variable is the cheaper by 1%, in a row that hardly matters."""
    costs, rows, sides = [1e-9, 0.99e-9, 1], [[1, 1, 0], [0, 0, 1]], [1, 1]
    problem = solver.Problem(solver.Quadratic(None, costs), rows, sides, sides, lo=0)
    run = Run(problem, Options(), None, None, Watch())
    run.prepare(Model(problem, False))
    answer, stopping = run.measured(np.array([1.0, 0, 1]), np.array([1e-9, 1]), np.zeros(3)), Stopping(run, 3)
    verdicts = [stopping.accepts(answer, 0.0) for _ in range(8)]
    assert not verdicts[0] and verdicts[-1]
