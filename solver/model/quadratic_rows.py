"""The quadratic terms of a model's rows."""

from functools import cached_property
from typing import Any

import numpy as np

from solver.arrays import Indices, Vector
from solver.linalg.sparse import Sparse
from solver.model.convexity import are_semidefinite
from solver.model.objective import VectorFunction


class QuadraticRows(VectorFunction):
    """cₖ(x) = ½ xᵀHₖx for k < size, from entries Hₖ[i, j] = Hₖ[j, i] = value. Repeated entries add up.

    The upper triangles of all Hₖ are kept in one list (`k`, `i`, `j`, `values`), sorted in that order, so a
    row costs its entries and not n.
    """

    is_expression = True

    def __init__(self, size: int, n: int, k: Any, i: Any, j: Any, values: Any) -> None:
        self.size, self.n = size, n
        places = np.array([k, np.minimum(i, j), np.maximum(i, j)], dtype=np.int32)
        places, merged = np.unique(places, axis=1, return_inverse=True)
        self.k: Indices = places[0]
        self.i: Indices = places[1]
        self.j: Indices = places[2]
        self.values = _sums(merged.ravel(), values, len(self.k))

        # Entry e is the term coefficient · xᵢxⱼ, which has a derivative in column i and one in column j.
        self._coefficients = np.where(self.i == self.j, 0.5, 1.0) * self.values
        self._columns = np.concatenate([self.i, self.j])
        self._partners = np.concatenate([self.j, self.i])
        keys = self._columns.astype(np.int64) * size + np.tile(self.k, 2)
        keys, self._slots = np.unique(keys, return_inverse=True)
        indptr = np.searchsorted(keys, np.arange(n + 1) * size).astype(np.int32)
        self._pattern = Sparse(size, n, indptr, (keys % size).astype(np.int32), np.zeros(len(keys)))

    def products(self) -> tuple[Indices, Indices, Indices, Vector]:
        """(k, i, j, coefficient) for each term coefficient · xᵢxⱼ of cₖ."""
        return self.k, self.i, self.j, self._coefficients

    def value(self, x: Vector) -> Vector:
        return _sums(self.k, self._coefficients * x[self.i] * x[self.j], self.size)

    def jacobian(self, x: Vector) -> Sparse:
        derivatives = np.tile(self._coefficients, 2) * x[self._partners]
        return self._pattern.with_data(_sums(self._slots, derivatives, self._pattern.entries))

    @cached_property
    def _curvature(self) -> tuple[Sparse, Any]:
        """The Hessian's pattern, and the place in it of each entry and of its mirror image."""
        keys, slots = np.unique(self._columns.astype(np.int64) * self.n + self._partners, return_inverse=True)
        indptr = np.searchsorted(keys, np.arange(self.n + 1) * self.n).astype(np.int32)
        return Sparse(self.n, self.n, indptr, (keys % self.n).astype(np.int32), np.zeros(len(keys))), slots

    @cached_property
    def hessian_entries(self) -> int:  # type: ignore[override]
        return self._curvature[0].entries

    def hessian(self, x: Vector, weights: Vector) -> Sparse:
        pattern, slots = self._curvature
        return pattern.with_data(
            _sums(slots, np.tile(weights[self.k] * self._coefficients, 2), pattern.entries)
        )

    def is_provably_convex(self, lo: Vector, hi: Vector, senses: Vector) -> bool:
        return are_semidefinite(self.k, self.i, self.j, senses[self.k] * self._coefficients)

    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        weighted = np.tile(weights[self.k] * self._coefficients, 2)
        return _sums(self._columns, weighted * v[self._partners], self.n)


def _sums(groups: Any, values: Any, size: int) -> Vector:
    return np.asarray(np.bincount(groups, values, minlength=size), dtype=float)
