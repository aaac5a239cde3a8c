"""The part of a Hessian that a fit to dense data makes: Σ dₖgₖgₖᵀ over many long gradients gₖ, by BLAS."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Indices, Vector
from solver.constants import DENSE_SPEEDUP
from solver.lazy import sp

LEAST_SIDE = 16  # the least number of rows of a dense block, and of entries in a row
LEAST_WORK = 1e6  # below this many multiplications, the sparse product is as fast
LEAST_DENSITY = 0.4  # the least share of nonzeros in a dense block


class DenseBlock:
    """`places` has a row for each gradient, which holds where its entries are in the array of all values."""

    def __init__(self, places: sp.csr_array, columns: Indices, *, constant: bool) -> None:
        self.columns = columns
        self.work = places.shape[0] * len(columns) ** 2 / DENSE_SPEEDUP
        self._places: sp.csr_array = places[:, columns]
        self._constant = constant
        self._matrix: Vector | None = None

    def _gradients(self, values: Vector) -> Vector:
        if self._matrix is None or not self._constant:
            places = self._places
            self._matrix = sp.csr_array(
                (values[places.data], places.indices, places.indptr), places.shape
            ).toarray()
        return self._matrix

    def product(self, values: Vector, weights: Vector) -> Vector:
        G = self._gradients(values)
        if not weights.all():  # these rows have no effect, even where they are NaN
            G, weights = G[weights != 0], weights[weights != 0]
        with np.errstate(all="ignore"):
            return (G.T * weights) @ G


def may_have_block(gradients: int, n: int) -> bool:
    """Whether so many gradients could be worth it, if each had all n entries."""
    return min(gradients, n) >= LEAST_SIDE and gradients * n * n >= LEAST_WORK


def find_block(
    gradients: Any, nodes: Indices, varying: NDArray[np.bool_]
) -> tuple[DenseBlock | None, Indices]:
    """The block that the longest gradients of `nodes` form, if it is dense, and which of them are in it."""
    lengths = np.diff(gradients.starts)[nodes]
    chosen = np.flatnonzero(lengths >= max(LEAST_SIDE, LEAST_DENSITY * lengths.max(initial=0))).astype(
        np.int32
    )
    if len(chosen) >= LEAST_SIDE and np.sum(lengths[chosen] ** 2.0) >= LEAST_WORK:
        every = np.arange(len(gradients.indices), dtype=np.int32)
        places = sp.csr_array((every, gradients.indices, gradients.starts))[nodes[chosen]]
        columns = np.flatnonzero(np.bincount(places.indices)).astype(np.int32)
        if places.nnz >= LEAST_DENSITY * len(chosen) * len(columns):
            return DenseBlock(places, columns, constant=not varying[nodes[chosen]].any()), chosen
    return None, chosen[:0]
