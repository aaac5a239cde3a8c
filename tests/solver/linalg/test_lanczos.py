import numpy as np
import pytest
from hypothesis import given

from solver.linalg.lanczos import generic_vector, leftmost_eigenpair
from tests.solver.linalg.kkt_systems import RANDOM, grid


@given(RANDOM)
def test_the_leftmost_pair_agrees_with_numpy(rng):
    n = rng.integers(1, 40)
    H = rng.normal(size=(n, n))
    H += H.T.copy()
    value, vector = leftmost_eigenpair(H.dot, generic_vector(n), n, 1e-10)
    assert value == pytest.approx(np.linalg.eigvalsh(H)[0])
    assert np.linalg.norm(vector) == pytest.approx(1)
    assert H @ vector == pytest.approx(value * vector, abs=1e-7)


def test_a_few_steps_give_a_rayleigh_quotient():
    H = grid(20, 2).toarray() - np.eye(400)
    value, vector = leftmost_eigenpair(H.dot, generic_vector(400), 10, 1e-10)
    assert np.linalg.eigvalsh(H)[0] < value < 0
    assert vector @ H @ vector == pytest.approx(value)


@pytest.mark.parametrize("value", [0.0, -2.0])
def test_a_multiple_of_the_identity_ends_at_once(value):
    assert leftmost_eigenpair(lambda v: value * v, generic_vector(9), 9, 1e-8)[0] == pytest.approx(value)


def test_an_operator_that_overflows_gives_nan():
    assert np.isnan(leftmost_eigenpair(lambda v: v * np.inf, generic_vector(5), 5, 1e-8)[0])
