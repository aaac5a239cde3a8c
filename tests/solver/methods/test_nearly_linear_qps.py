"""The papers' methods on QPs in which most variables have no curvature, so that H is singular."""

from itertools import pairwise

import numpy as np
import pytest

import solver
from solver.observer import Observer


def mostly_linear(seed, n=60, m=20):
    rng = np.random.default_rng(seed)
    A, curvature = rng.random((m, n)) * (rng.random((m, n)) < 0.3), 50.0 * (np.arange(n) < 5)
    b = A @ np.full(n, 5.0)
    return solver.Problem(solver.Quadratic(np.diag(curvature), rng.normal(size=n)), A, b, b, 0, 100)


class Log(Observer):
    def __init__(self):
        self.seen = []

    def iterated(self, iteration):
        self.seen.append(iteration)


def solved(problem, method):
    result = solver.solve(problem, method=method, observer=(log := Log()))
    assert result.status == "optimal" and result.objective == pytest.approx(solver.solve(problem).objective)
    return log.seen


@pytest.mark.parametrize("seed", range(3))
def test_npasa_exhausts_a_face_in_one_step_and_frees_no_constraint_there(seed):
    steps = [pair for pair in pairwise(solved(mostly_linear(seed), "npasa")) if pair[1].kind == "scaled"]
    assert steps
    for before, after in steps:
        assert after.phase == 2 and after.objective < before.objective and after.active >= before.active
        assert after.local_error < 1e-6 * before.local_error


@pytest.mark.parametrize("seed", range(3))
def test_pasa_reaches_the_same_minimum_by_gradients(seed):
    assert "scaled" not in {step.kind for step in solved(mostly_linear(seed), "pasa")}
