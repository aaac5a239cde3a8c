"""Reading JSON models from a test, and checking derivatives by central differences."""

import json
from pathlib import Path

import numpy as np
import pytest

from io_formats import ReadError
from io_formats.json_model import read_json_model

STEP = 1e-5


def read(model, folder=Path(), *, relax=False):
    text = model if isinstance(model, str) else json.dumps(model)
    return read_json_model(text.encode(), "m.json", folder, relax=relax)


def objective(expression, n=4, **keys):
    return read({"variables": {"x": {"size": n}}, "minimize": expression, **keys}).objective


def refusal(model, folder=Path()):
    with pytest.raises(ReadError) as caught:
        read(model, folder)
    return str(caught.value)


def dense(matrix):
    return matrix.to_scipy().toarray()


def differences(function, x):
    return np.array(
        [(function(x + step) - function(x - step)) / (2 * STEP) for step in STEP * np.eye(len(x))]
    ).T


def assert_near(found, expected, tolerance=1e-6):
    assert np.isfinite(expected).all()
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.max(np.abs(expected), initial=1))


def check_objective(f, x):
    v = np.cos(np.arange(len(x)))
    product, H = f.hessian_product(x, v), dense(f.hessian(x))
    assert_near(f.gradient(x), differences(f.value, x))
    assert_near(H, differences(f.gradient, x))
    assert_near(product, H @ v, 1e-12)
    assert np.array_equal(H, H.T)


def check_rows(c, x):
    v, weights = np.cos(np.arange(len(x))), np.sin(1 + np.arange(c.size))
    assert_near(dense(c.jacobian(x)), differences(c.value, x))
    assert_near(c.hessian_product(x, weights, v), differences(lambda y: c.jacobian(y).tdot(weights), x) @ v)
    assert_near(c.hessian(x, weights).dot(v), c.hessian_product(x, weights, v), 1e-12)


def row_values(problem, x):
    values = problem.A @ x
    if problem.nonlinear:
        values[problem.nonlinear.rows] += problem.nonlinear.function.value(x)
    return values
