import numpy as np
import pytest

import solver
from solver.ingredients.compact_bfgs import MEMORY, CompactBFGS


@pytest.mark.parametrize("pairs", [1, 4, MEMORY + 3])
@pytest.mark.parametrize("width", [np.inf, 0.4])
def test_the_step_minimizes_the_dense_bfgs_model_in_the_box(pairs, width):
    rng, n = np.random.default_rng(pairs), 40
    curvature, steps, matrix = rng.uniform(1, 5, n), rng.normal(size=(pairs, n)), CompactBFGS(n)
    above, free = np.full(n, width), np.ones(n, bool)
    for s in steps:
        matrix.remember(s, curvature * s)
        d = matrix.step(g := rng.normal(size=n), -above, above, free)

    B = np.eye(n) * np.sum((curvature * steps[-1]) ** 2) / (curvature @ steps[-1] ** 2)
    for s in steps[-MEMORY:]:
        y = curvature * s
        B += np.outer(y, y) / (s @ y) - np.outer(B @ s, B @ s) / (s @ B @ s)
    assert d == pytest.approx(solver.solve(solver.Problem(solver.Quadratic(B, g), lo=-above, hi=above)).x)
