"""The special functions against SciPy, and reductions along an axis against NumPy."""

import numpy as np
import pytest
from scipy import special

from solver.autodiff.algebra import Algebra
from solver.autodiff.graph import Graph
from solver.autodiff.operations import Op
from solver.autodiff.tape import Tape
from solver.model.quadratic_rows import QuadraticRows
from tests.io_formats.json_model.json_models import check_rows

X = np.array([-7.3, -0.4, 0.01, 0.9, 3.5, 40.0])
BELL = 2 / np.sqrt(np.pi) * np.exp(-X * X)
P, Q = special.expit(X), special.expit(-X)


def taped(build, shape=(6,)):
    algebra = Algebra(Graph(6, 10_000))
    nodes = np.array(build(algebra, np.arange(6, dtype=np.int32).reshape(shape)), np.int32)
    return Tape(algebra.graph, nodes.ravel()), nodes.shape


@pytest.mark.parametrize(
    ("op", "expected"),
    [
        (Op.ERFC, [special.erfc(X), -BELL, 2 * X * BELL]),
        (Op.EXPM1, [np.expm1(X), np.exp(X), np.exp(X)]),
        (Op.EXPIT, [P, P * Q, P * Q * (Q - P)]),
        (Op.GAMMALN, [special.gammaln(X), special.digamma(X), special.polygamma(1, X)]),
    ],
)
def test_special_functions(op, expected):
    (tape, _), ones = taped(lambda algebra, x: algebra.apply(op, x)), np.ones(6)
    found = [tape.all_outputs(X), tape.gradient(X, ones), tape.hessian_product(X, ones, ones)]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("axis", [None, 0, 1, -1, -2])
@pytest.mark.parametrize(
    ("build", "function"),
    [
        (Algebra.sum, np.sum),
        (Algebra.cumsum, np.cumsum),
        (Algebra.cumprod, np.cumprod),
        (Algebra.logsumexp, special.logsumexp),
        (Algebra.norm, lambda a, axis: np.linalg.norm(a, axis=axis)),
        (lambda algebra, a, axis: algebra.reduce(Op.MAXIMUM, a, -np.inf, axis), np.max),
    ],
)
def test_reductions_along_an_axis(build, function, axis):
    expected = function(X.reshape(2, 3), axis)
    tape, shape = taped(lambda algebra, x: build(algebra, x, axis), (2, 3))
    np.testing.assert_allclose(tape.all_outputs(X).reshape(shape), expected, strict=True)
    np.testing.assert_allclose(build(Algebra(Graph(0, 100)), X.reshape(2, 3), axis), expected, strict=True)


def test_quadratic_rows_have_a_hessian():
    check_rows(QuadraticRows(2, 6, [0, 0, 1, 1], [0, 1, 4, 5], [0, 4, 1, 5], [2.0, 3.0, -1.0, 5.0]), X)
