"""The few operations on sparse Jacobians that the blocks share."""

from __future__ import annotations

from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.autodiff import grids
from solver.autodiff.dense_block import LEAST_WORK
from solver.autodiff.graph import TooLarge
from solver.constants import DENSE_SPEEDUP
from solver.lazy import sp

OVERLAP = 8  # how many times the multiplications in a sparse product may outnumber the limit on its entries


def check_entries(entries: float, limit: int) -> None:
    if entries > limit:
        raise TooLarge("the Hessian has too many entries")


def scaled_rows(J: sp.csr_array, factors: Vector) -> sp.csr_array:
    """diag(factors) J, where 0 · ∞ = 0 · NaN = 0. Zeros are dropped, so that holds in later products too."""
    data = np.repeat(factors, np.diff(J.indptr))[None, :]
    grids.multiply(data, data, J.data[None, :])
    scaled = sp.csr_array((data[0], J.indices.copy(), J.indptr.copy()), shape=J.shape)
    scaled.eliminate_zeros()
    return scaled


def full(dense: Vector, rows: Any, columns: Any, shape: tuple[int, int]) -> sp.csr_array:
    """A sparse matrix that holds `dense` in these rising rows and columns."""
    counts = np.zeros(shape[0] + 1, np.int32)
    counts[rows + 1] = len(columns)
    indices = np.tile(columns.astype(np.int32), len(rows))
    return sp.csr_array((dense.ravel(), indices, np.cumsum(counts, dtype=np.int32)), shape=shape)


def product(A: sp.csr_array, B: sp.csr_array, limit: int) -> sp.csr_array:
    """A @ B, on the BLAS where the rows and columns in use are dense enough."""
    work = np.bincount(A.indices, minlength=A.shape[1]) @ np.diff(B.indptr).astype(float)
    if work > min(LEAST_WORK, limit):
        rows, columns = np.flatnonzero(np.diff(A.indptr)), np.flatnonzero(np.bincount(B.indices))
        entries, inner = float(len(rows)) * len(columns), A.shape[1]
        check_entries(min(work / OVERLAP, entries), limit)
        is_dense = entries * inner < DENSE_SPEEDUP * work and inner * max(len(rows), len(columns)) <= limit
        if is_dense and np.isfinite(A.data.sum() + B.data.sum()):
            check_entries(entries, limit)
            return full(A[rows].toarray() @ B[:, columns].toarray(), rows, columns, (A.shape[0], B.shape[1]))
    result = A @ B
    check_entries(result.nnz, limit)
    return result
