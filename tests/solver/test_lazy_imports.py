"""SciPy is loaded when a model needs it, and the model's public matrices are SciPy's all the same."""

import copy
import time

import numpy as np
import pytest
import scipy.sparse as sp

import solver
from io_formats import read_model
from solver.clock import Clock, off_the_clock
from solver.linalg.sparse import Sparse


@pytest.mark.parametrize("seed", range(5))
def test_a_matrix_from_entries_is_scipys(seed):
    rng = np.random.default_rng(seed)
    i, j = rng.integers(0, [[4], [6]], (2, 10 * seed), np.int32)
    values = rng.integers(-2, 3, len(i)).astype(float)
    ours, theirs = Sparse.from_entries(4, 7, i, j, values), sp.csc_array((values, (i, j)), shape=(4, 7))
    theirs.eliminate_zeros()
    for part in ("indptr", "indices", "data"):
        assert getattr(ours, part).tolist() == getattr(theirs, part).tolist()


def test_an_entry_outside_the_matrix_is_refused():
    with pytest.raises(ValueError, match="outside"):
        Sparse.from_entries(1, 1, np.int32([0]), np.int32([1]), np.ones(1))


def test_the_public_matrices_can_be_read_changed_and_replaced(samples):
    problem = read_model(samples / "portfolio.qps")
    assert isinstance(problem.A, sp.csc_array) and isinstance(problem.objective.Q, sp.csc_array)
    before, other = solver.solve(problem), copy.copy(problem)
    other.A = 2 * problem.A
    problem.A.data *= 2
    assert solver.solve(problem).objective == solver.solve(other).objective != before.objective


def test_an_import_is_not_on_the_clock():
    began, clock = time.perf_counter(), Clock()
    off_the_clock(time.sleep, 0.05)
    assert 0 <= clock.seconds() <= time.perf_counter() - began - 0.05
