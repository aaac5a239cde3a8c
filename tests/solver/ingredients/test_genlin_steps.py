"""The steps of Genlin and Betralin, against dense NumPy and the paper's definitions."""

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import minimize_scalar

from solver import Problem, Quadratic
from solver.ingredients.hessian import FaceHessian
from solver.ingredients.partial_projection import PartialProjection, nearly_active
from solver.ingredients.preconditioner import SecantPreconditioner
from solver.ingredients.search import Move
from solver.ingredients.trust_subproblem import SLACK, solve_subproblem
from solver.linalg.truncated_cg import reach_radius, truncated_cg
from tests.solver.methods.genlin_models import Smooth, polygon, search_at_start


def on_a_subspace(Q, A, c):
    """A search at 0 on Ax = 0, with the Hessian and an orthonormal basis of the face after scaling."""
    f = Smooth(len(c), lambda x: x @ Q @ x / 2 + c @ x, lambda x: Q @ x + c, lambda x: Q)
    search = search_at_start(Problem(f, A, np.zeros(len(A)), np.zeros(len(A))))
    H = search.context.evaluator.hessian(search.point.x).to_scipy().toarray()
    return search, H, null_space(search.region.A.to_scipy().toarray()) if len(A) else np.eye(len(c))


def least_model_value(values, parts, radius):
    """The subproblem's minimum, as the maximum of its dual, from the eigenvalues and g's parts along them."""
    floor = max(0.0, -values[0])

    def loss(exponent):
        shift = floor + 10**exponent
        return (parts**2 / (values + shift)).sum() / 2 + shift * radius**2 / 2

    return -minimize_scalar(loss, bounds=(-12, 6), method="bounded").fun


@pytest.mark.parametrize("case", ["definite", "singular", "indefinite", "hard"])
@pytest.mark.parametrize("rows", [0, 3])
@pytest.mark.parametrize("seed", range(4))
def test_the_subproblem_is_solved_to_its_slack(case, rows, seed):
    rng, n = np.random.default_rng(seed), 10
    B = rng.normal(size=(4 if case == "singular" else n, n))
    Q = B.T @ B if case in ("definite", "singular") else B + B.T
    search, H, Z = on_a_subspace(Q, rng.normal(size=(rows, n)), rng.normal(size=n))
    values, vectors = np.linalg.eigh(Z.T @ H @ Z)
    parts = rng.normal(size=len(values))
    parts[0] *= case != "hard"
    g, hessian = Z @ vectors @ parts, FaceHessian(search)
    for radius in (1e-3, 1.0, 1e3):
        for guess in (0.0, 2.0):
            d, _, kind = solve_subproblem(hessian, search.point.face, g, radius, guess)
            assert np.linalg.norm(d) <= (1 + SLACK) * radius
            assert np.linalg.norm(d - Z @ Z.T @ d) <= 1e-7 * radius
            assert g @ d + d @ H @ d / 2 <= (1 - SLACK) ** 2 * least_model_value(values, parts, radius)
    assert kind == "hard case" or case != "hard"


def test_only_the_rows_near_x_are_kept():
    A = [[1, 0], [0, 1], [1, 1], [1, -1]]
    bl, bu = [-0.05, -9, 100, 0], [104, 99, np.inf, 0]
    region = search_at_start(Problem(Quadratic(None, [1, 1]), A, bl, bu)).region

    def near(x, delta):
        return nearly_active(region, np.array(x) * region.unit[:2], delta)[2:].tolist()

    assert near([0, 0], 0.1) == [1, 0, 0, 1]
    assert near([54, 54], 0.1) == [0, 0, 1, 1]  # δ is relative to a side larger than 1
    assert near([0, 0], 10) == [1, 1, 1, 1]


@pytest.mark.parametrize(("steepness", "grown"), [(2.0, 0.1), (50.0, 10.0)])
def test_a_row_that_is_left_out_breaks_the_step(steepness, grown):
    search = search_at_start(polygon(4, Quadratic(None, [-steepness, -0.2]), [0, 0]))
    projection, g = PartialProjection(search), search.point.g
    point = projection.step().point
    # The full projection would bend along the row. The partial one stops on it.
    assert point.x == pytest.approx(-g * point.x[0] / -g[0])
    assert np.flatnonzero(point.face[2:]).tolist() == [0]
    assert projection.delta == pytest.approx(grown)


def test_the_step_is_spectral():
    search = search_at_start(Problem(Quadratic(8 * np.eye(2), [-8, -16]), x0=[5, 5]))
    search.advance(2, Move(search.evaluate(search.point.x / 2), "test", 1.0))
    point = PartialProjection(search).step().point
    assert search.context.model.point_out(point.x) == pytest.approx([1, 2])
    assert search.context.evaluator._counts.values == 3  # it needed no backtracking


@pytest.mark.parametrize("rows", [0, 3])
@pytest.mark.parametrize("as_matrix", [True, False])
def test_the_preconditioner_is_definite_on_the_face_and_meets_the_secant_equation(rows, as_matrix):
    rng, n = np.random.default_rng(0), 8
    B = rng.normal(size=(n, n))
    search, H, Z = on_a_subspace(B.T @ B, rng.normal(size=(rows, n)), rng.normal(size=n))
    if not as_matrix:
        search.context.model.objective.hessian_entries = None
    s = Z @ rng.normal(size=n - rows)
    search.advance(2, Move(search.evaluate(s), "test", 1.0))
    inverse = SecantPreconditioner(search).inverse()
    images = np.array([inverse(z.copy()) for z in Z.T]).T
    M = Z.T @ images
    assert images == pytest.approx(Z @ M, abs=1e-9)
    assert pytest.approx(M.T, abs=1e-9) == M
    assert np.linalg.eigvalsh(M)[0] > 0
    assert inverse(Z @ Z.T @ H @ s) == pytest.approx(s)


def test_conjugate_gradients_solve_the_reduced_system():
    rng = np.random.default_rng(1)
    B, Z = rng.normal(size=(9, 9)), null_space(rng.normal(size=(3, 9)))
    H, g, products = B.T @ B, Z @ rng.normal(size=6), []
    inverse = Z @ np.linalg.inv(Z.T @ H @ Z) @ Z.T

    def product(v):
        products.append(v)
        return H @ v

    for precondition in (None, inverse.dot):
        products.clear()
        p, direction, _ = truncated_cg(product, (Z @ Z.T).dot, g, 1e-10, np.inf, precondition)
        assert direction is None
        assert p == pytest.approx(-inverse @ g)
    assert len(products) == 1


@pytest.mark.parametrize("last", [-1.0, 1e-9], ids=["negative curvature", "radius"])
def test_conjugate_gradients_are_cut_off(last):
    H, g = np.diag([3.0, 2.0, last]), np.array([1.0, 1.0, 0.1])
    p, direction, curvature = truncated_cg(H.dot, lambda v: v, g, 1e-12, 100.0)
    assert curvature == pytest.approx(direction @ H @ direction)
    assert np.sign(curvature) == np.sign(last)
    assert direction @ g < 0
    assert p @ H @ direction == pytest.approx(0, abs=1e-12)
    assert np.linalg.norm(p + reach_radius(p, direction, 100.0) * direction) == pytest.approx(100)
