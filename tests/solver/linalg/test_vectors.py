"""The compiled vector arithmetic and the Gram matrix, against NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp

from solver.linalg import vectors
from solver.linalg.assembly import as_dense
from solver.linalg.gram import Gram
from solver.linalg.sparse import Sparse


@pytest.mark.parametrize("n", [0, 1, 7, 1500])
def test_each_operation_is_numpys(n):
    u, v = np.random.default_rng(n).normal(size=(2, n))
    pairs = [
        (vectors.filled(n, 2.5), np.full(n, 2.5)),
        (vectors.joined(u, v[: n // 2]), np.concatenate((u, v[: n // 2]))),
        (vectors.along(u, v, 0.3), u + 0.3 * v),
        (vectors.minus(u, v), u - v),
        (vectors.scaled(u, -3.0), -3 * u),
        (vectors.times(u, v), u * v),
        (vectors.over(u, v), u / v),
        (vectors.sizes_of(u, abs(v)), np.maximum(abs(u), abs(v))),
        (vectors.clipped(u, -abs(v), abs(v)), np.clip(u, -abs(v), abs(v))),
        (vectors.largest(u, -9.0), u.max(initial=-9)),
        (vectors.max_norm(u), abs(u).max(initial=0)),
        (vectors.count_active(u > 0), np.count_nonzero(u > 0)),
    ]
    for ours, theirs in pairs:
        assert np.array_equal(ours, theirs)
    sums = vectors.dot(u, v), vectors.norm(u), vectors.sum_norm(u), vectors.absolute_dot(u, v)
    assert sums == pytest.approx((u @ v, np.sqrt(u @ u), abs(u).sum(), abs(u) @ abs(v)), rel=1e-12)
    assert vectors.all_within(u, abs(u)) and vectors.all_within(u, abs(u) / 2) == (n == 0)


def test_a_nan_passes_no_test():
    v = np.array([1.0, np.nan, 0.0])
    assert vectors.max_norm(v) == vectors.largest(v, 0.0) == np.inf
    assert not vectors.all_finite(v) and not vectors.all_within(v, np.full(3, np.inf))


@pytest.mark.parametrize(
    "wrong",
    [np.ones(4), np.ones(6)[::2], np.ones(3, np.int64), np.ones(3, ">f8"), np.ones((3, 1)), [1.0] * 3],
)
def test_an_array_of_another_layout_is_refused(wrong):
    with pytest.raises(ValueError, match="contiguous array"):
        vectors.times(wrong, np.ones(3))


@pytest.mark.parametrize(("rows", "n", "density"), [(5, 3, 1.0), (40, 30, 0.05), (60, 30, 1.0), (2, 6, 0.0)])
def test_a_gram_matrix_keeps_its_pattern(rows, n, density):
    rng, gram, patterns = np.random.default_rng(0), Gram(n), []
    first = Sparse.of(sp.csc_array(rng.normal(size=(rows, n)) * (rng.random((rows, n)) < density)))
    for J in first, first.with_data(rng.normal(size=first.entries)):
        gram.load(J, 2.0)
        total, wanted = gram.plus(shift := rng.random(n)), 2 * as_dense(J).T @ as_dense(J)
        assert as_dense(total) == pytest.approx(wanted + np.diag(shift))
        assert gram.diagonal() == pytest.approx(wanted.diagonal())
        assert J.absolute_tdot(y := rng.normal(size=rows)) == pytest.approx(abs(as_dense(J)).T @ abs(y))
        patterns.append(total.indices)
    assert patterns[0] is patterns[1]


def test_the_spread_leaves_out_zeros_and_infinities():
    assert vectors.spread(np.array([0.0, -8.0, np.inf, 0.5])) == 16
    assert vectors.spread(np.zeros(2)) == vectors.spread(np.zeros(0)) == 0
