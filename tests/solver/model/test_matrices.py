"""The quick conversions of vectors and matrices agree with NumPy's and SciPy's."""

import numpy as np
import pytest
import scipy.sparse as sp

from solver.arrays import as_bounds, as_vector
from solver.model.matrices import as_sparse, symmetric_part

ENTRIES = np.random.default_rng(0).integers(-2, 3, (6, 6)).astype(float)
FORMS = {
    "rows": np.array,
    "columns": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, -1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "big-endian": lambda a: a.astype(">f8"),
    "single": lambda a: a.astype(np.float32),
    "integer": lambda a: a.astype(int),
    "list": lambda a: a.tolist(),
}


@pytest.mark.parametrize("form", [*FORMS.values(), sp.csc_array, sp.csc_matrix, sp.csr_array])
def test_a_matrix_in_any_form(form):
    matrix = as_sparse("A", form(ENTRIES), 6)
    assert (matrix.to_scipy().toarray() == ENTRIES).all() and matrix.entries == np.count_nonzero(ENTRIES)
    assert (symmetric_part(matrix).to_scipy().toarray() == (ENTRIES + ENTRIES.T) / 2).all()


@pytest.mark.parametrize("form", FORMS.values())
def test_a_vector_in_any_form_is_copied(form):
    given = form(ENTRIES[0])
    vector = as_vector("c", given, 6)
    assert (vector == ENTRIES[0]).all() and not np.shares_memory(vector, given)


def test_repeated_and_unsorted_entries_add_up():
    given = sp.csc_array(([1.0, 2, 3], np.array([1, 0, 1], np.int32), np.array([0, 3], np.int32)), (2, 1))
    assert as_sparse("A", given, 1).data.tolist() == [2, 4]


def test_huge_bounds_are_infinite_and_nan_is_refused():
    assert as_bounds("lo", np.array([-1e20, 1e19]), 2, -np.inf).tolist() == [-np.inf, 1e19]
    with pytest.raises(ValueError, match="lo"):
        as_bounds("lo", np.array([np.nan]), 1, -np.inf)
    with pytest.raises(ValueError, match="A"):
        as_sparse("A", np.array([[np.inf]]), 1)
