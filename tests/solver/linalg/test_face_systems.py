import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy.linalg import null_space

from solver.clock import Clock
from solver.linalg.face import NewtonSystem, NullSpace
from solver.linalg.kkt import KKT
from solver.linalg.sparse import Sparse
from tests.solver.linalg.kkt_systems import RANDOM, scattered, sparse

FEW = settings(max_examples=50)


def rows_with_flaws(rng):
    """Rows of which one is the sum of two and one is empty, with a dense column."""
    n = rng.integers(2, 60)
    A = scattered(rng, rng.integers(2, n + 1), n, rng.choice([0.1, 0.4]))
    A[:, 0] = 1
    return np.vstack([A, A[0] + A[1], np.zeros(n)])


def faces(rng, A):
    """A few faces that differ a little, each with an orthonormal basis of its directions."""
    m, n = A.shape
    face = (rng.random(n + m) < np.r_[np.full(n, 0.2), np.full(m, 0.7)]).astype(np.int8)
    for _ in range(4):
        face[rng.integers(0, n + m, 2)] ^= 1
        active = np.vstack([np.eye(n), A])[face != 0]
        yield face, null_space(np.vstack([active, np.zeros(n)]))


def euclidean(A):
    zero = Sparse.zero(A.shape[1], A.shape[1])
    kkt = KKT(zero, sparse(A), Clock())
    kkt.set_hessian(zero, 1.0)
    return NullSpace(sparse(A), kkt)


@FEW
@given(RANDOM)
def test_the_projector_is_orthogonal_and_keeps_the_face(rng):
    A = rows_with_flaws(rng)
    n, space = A.shape[1], euclidean(A)
    for face, Z in faces(rng, A):
        v = rng.normal(size=n)
        Pv = space.project(face, v)
        assert not Pv[face[:n] != 0].any()
        assert A[face[n:] != 0] @ Pv == pytest.approx(0, abs=1e-11)
        assert space.project(face, Pv) == pytest.approx(Pv, abs=1e-9)
        assert Pv == pytest.approx(Z @ (Z.T @ v), abs=1e-8)


@FEW
@given(RANDOM)
def test_the_multipliers_take_up_the_rest_of_the_gradient(rng):
    A = rows_with_flaws(rng)
    (m, n), space = A.shape, euclidean(A)
    for face, Z in faces(rng, A):
        g, free = rng.normal(size=n), face[:n] == 0
        Pg, y = space.multipliers(face, g, rng.normal(size=m))
        assert not y[face[n:] == 0].any()
        assert Pg == pytest.approx(Z @ (Z.T @ g), abs=1e-8)
        assert (g - A.T @ y)[free] == pytest.approx(Pg[free], abs=1e-9)


@FEW
@given(RANDOM)
def test_the_newton_step_solves_the_reduced_system(rng):
    A = rows_with_flaws(rng)
    n = A.shape[1]
    root = scattered(rng, n, n, 0.1)
    H = root @ root.T + 0.1 * np.eye(n)
    hessian = sparse(H)
    newton = NewtonSystem(sparse(A), KKT(hessian, sparse(A), Clock()))
    for face, Z in faces(rng, A):
        v = rng.normal(size=n)
        assert newton.factorize(face, hessian, 0.0, True)
        assert newton.solve(v) == pytest.approx(Z @ np.linalg.solve(Z.T @ H @ Z, Z.T @ v), abs=1e-6)


@FEW
@given(RANDOM)
def test_the_inertia_tells_the_curvature_on_the_face(rng):
    A = rows_with_flaws(rng)
    H = scattered(rng, A.shape[1], A.shape[1], 0.2)
    hessian = sparse(H := H + H.T + np.diag(rng.normal(size=len(H))))
    newton = NewtonSystem(sparse(A), KKT(hessian, sparse(A), Clock()))
    face, Z = next(faces(rng, A))
    assume(Z.size)
    least = np.linalg.eigvalsh(Z.T @ H @ Z)[0]
    assert newton.factorize(face, hessian, 0.05 - least, False)
    assert not newton.factorize(face, hessian, -0.05 - least, False)


@FEW
@given(RANDOM)
def test_a_singular_hessian_is_semidefinite_until_it_is_shifted(rng):
    n = rng.integers(2, 60)
    root = scattered(rng, n, n // 2, 0.3)
    for shift in (0, 1e-5):
        kkt = KKT(sparse(root @ root.T - shift * np.eye(n)), sparse(np.ones((1, n))), Clock())
        assert kkt.hessian_is_semidefinite() == (shift == 0)
