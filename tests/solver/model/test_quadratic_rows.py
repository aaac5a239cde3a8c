import numpy as np
import pytest

from solver.model.quadratic_rows import QuadraticRows


@pytest.mark.parametrize("seed", range(5))
def test_against_dense_matrices(seed):
    rng = np.random.default_rng(seed)
    size, n, entries = 4, 6, 5 + 10 * seed
    k, (i, j), values = (
        rng.integers(size, size=entries),
        rng.integers(n, size=(2, entries)),
        rng.normal(size=entries),
    )
    H = np.zeros((size, n, n))
    np.add.at(H, (k, i, j), values)
    np.add.at(H, (k, j, i), values * (i != j))
    rows, x, v, weights = (
        QuadraticRows(size, n, k, i, j, values),
        *rng.normal(size=(2, n)),
        rng.normal(size=size),
    )

    assert rows.value(x) == pytest.approx(H @ x @ x / 2)
    assert rows.jacobian(x).to_scipy().toarray() == pytest.approx(H @ x)
    assert rows.hessian_product(x, weights, v) == pytest.approx(weights @ (H @ v))
    assert rows.jacobian(x).indices is rows.jacobian(v).indices
