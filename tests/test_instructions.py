"""The build uses the processor's fused multiply-add where it should, and only there.

This is not among the kernels' tests, which also run on the checked build: unoptimized code fuses nothing.
"""

import platform

import numpy as np
import pytest
import scipy.sparse as sp

from solver.linalg.sliced import Sliced
from solver.linalg.sparse import Sparse

# In −1 + (1 + ε)(1 − ε), a product that is rounded by itself loses the −ε².
EPSILON = 2.0**-30
COLUMN = Sparse.of(sp.csc_array([[-1.0], [1.0], [1 + EPSILON]]))
WEIGHTS = np.array([1.0, 0.0, 1 - EPSILON])


def test_vector_loops_use_avx2_where_the_processor_has_it():
    features = pytest.importorskip("numpy._core._multiarray_umath").__cpu_features__
    if platform.machine().lower() not in ("x86_64", "amd64"):
        pytest.skip("only x86 has two forms of the loops")
    expected = -(EPSILON**2) if features["AVX2"] and features["FMA3"] else 0
    assert Sliced(COLUMN).tdot(WEIGHTS)[0] == expected


def test_other_loops_round_alike_on_every_processor():
    assert COLUMN.tdot(WEIGHTS)[0] == 0
