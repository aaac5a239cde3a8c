import numpy as np
import pytest
import scipy.sparse as sp

from solver.linalg.assembly import Sum, column_of_each, columns_of, product, rows_of, stacked, without_zeros
from solver.linalg.sparse import Sparse

SHAPES = [(0, 3), (3, 0), (1, 1), (7, 5), (20, 30)]


def random(rows, columns, seed):
    rng = np.random.default_rng(seed)
    dense = rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < 0.4)
    return dense, Sparse.of(sp.csc_array(dense))


def dense(A):
    return A.to_scipy().toarray()


@pytest.mark.parametrize("shape", SHAPES)
def test_parts_and_stacks(shape):
    (a, A), (b, B) = random(*shape, 0), random(4, shape[1], 1)
    rows, columns = (np.arange(size)[::-2] for size in shape)
    assert np.array_equal(dense(rows_of(A, rows)), a[rows])
    assert np.array_equal(dense(columns_of(A, columns)), a[:, columns])
    assert np.array_equal(dense(stacked(A, B)), np.vstack((a, b)))
    assert np.array_equal(a[A.indices, column_of_each(A)], A.data)
    positive = without_zeros(A.with_data(np.maximum(A.data, 0)))
    assert positive.entries == (a > 0).sum() and np.array_equal(dense(positive), np.maximum(a, 0))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_product(shape):
    (a, A), (b, B) = random(*shape, 2), random(shape[1], 6, 3)
    assert np.allclose(dense(product(A, B)), a @ b, rtol=0, atol=1e-14)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_sum_into_some_rows_keeps_one_sorted_pattern(shape):
    rows = np.arange(shape[0], dtype=np.int32)[::-2]
    (a, A), (b, B), total = random(*shape, 4), random(len(rows), shape[1], 5), Sum(rows)
    first, second = total.of(A, B), total.of(A, B.with_data(2 * B.data))
    a[rows] += 2 * b
    assert np.array_equal(dense(second), a) and second.indices is first.indices
    assert first.to_scipy().has_canonical_format


@pytest.mark.parametrize("operation", [Sum().of, stacked, product])
def test_shapes_that_do_not_fit_are_refused(operation):
    with pytest.raises(ValueError, match="do not fit"):
        operation(random(2, 3, 6)[1], random(2, 4, 7)[1])
