"""SLEQP's linear algebra against dense NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp

from solver.clock import Clock
from solver.linalg.face import NullSpace
from solver.linalg.kkt import KKT
from solver.linalg.sparse import Sparse
from solver.methods.sleqp.krylov import lsqr, steihaug
from solver.methods.sleqp.quasi_newton import MEMORY, DampedBFGS

pytestmark = pytest.mark.parametrize("seed", range(5))


def projector(rng, n):
    A = rng.normal(size=(2, n))
    return np.eye(n) - np.linalg.pinv(A) @ A


def test_the_minimum_norm_step_with_dependent_rows(seed):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(5, 9))
    A[4] = A[0] - A[1]
    face = np.array([1, 0, 0, -1, 0, 0, 0, 0, 0, -1, 1, 0, 1, -1], np.int8)
    constraints = np.vstack((np.eye(9), A))
    changes = constraints @ rng.normal(size=9)
    rows, zero = Sparse.of(sp.csc_array(A)), Sparse.zero(9, 9)
    kkt = KKT(zero, rows, Clock())
    kkt.set_hessian(zero, 1.0)
    expected = np.linalg.pinv(constraints[face != 0]) @ changes[face != 0]
    assert NullSpace(rows, kkt).minimum_norm(face, changes) == pytest.approx(expected, abs=1e-9)


def test_lsqr_solves_least_squares_on_a_null_space_or_stops_at_the_radius(seed):
    rng = np.random.default_rng(seed)
    P, R, r = projector(rng, 7), rng.normal(size=(12, 7)), rng.normal(size=12)
    best, matrix = -np.linalg.pinv(R @ P, 1e-10) @ r, Sparse.of(sp.csc_array(R))
    assert lsqr(matrix, P.dot, r, 1e3) == pytest.approx(best, abs=1e-7)
    short = lsqr(matrix, P.dot, r, np.linalg.norm(best) / 2)
    assert np.linalg.norm(short) == pytest.approx(np.linalg.norm(best) / 2)
    assert np.linalg.norm(r + R @ short) < np.linalg.norm(r)


def test_steihaug_follows_negative_curvature_to_the_radius(seed):
    rng = np.random.default_rng(seed)
    P, g, H = projector(rng, 7), rng.normal(size=7), np.diag([3.0, 2, 1, -1, -2, -3, -4])
    p = steihaug(H.dot, P.dot, g, 50.0)
    assert np.linalg.norm(p) == pytest.approx(50) and P @ p == pytest.approx(p)
    assert g @ p + p @ H @ p / 2 < 0


def test_damped_bfgs_keeps_the_secant_equation_and_stays_positive_definite(seed):
    rng, B = np.random.default_rng(seed), DampedBFGS(6)
    for _ in range(MEMORY + 3):
        B.update(s := rng.normal(size=6), y := np.linspace(1, 3, 6) * s)
        assert B.product(s) == pytest.approx(y)
    B.update(s, -y)
    assert np.linalg.eigvalsh([B.product(e) for e in np.eye(6)]).min() > 0
