"""JᵀJ plus a diagonal, on one pattern for all the J that share theirs."""

import numpy as np

from solver.arrays import Vector
from solver.constants import DENSE_SPEEDUP
from solver.linalg.assembly import Sum, as_dense, product
from solver.linalg.sparse import Sparse


class Gram:
    _product: Sparse

    def __init__(self, n: int) -> None:
        self.n, self._J, self._sum = n, Sparse.zero(0, n), Sum()
        steps = np.arange(n + 1, dtype=np.int32)
        self._identity = Sparse(n, n, steps, steps[:n].copy(), np.ones(n))

    def load(self, J: Sparse) -> None:
        n, is_new, self._J = self.n, J.indices is not self._J.indices, J
        if is_new:
            lengths = np.bincount(J.indices, minlength=J.rows).astype(float)
            self._is_dense = DENSE_SPEEDUP * lengths.dot(lengths) >= J.rows * n * n
        if not self._is_dense:
            whole = product(J.transpose(), J).transpose()  # which sorts the entries
            self._product = whole if is_new else self._product.with_data(whole.data)
            return
        dense = as_dense(J)
        data = (dense.T @ dense).ravel()
        if is_new:
            steps = self._identity.indptr
            self._product = Sparse(n, n, steps * np.int32(n), np.tile(steps[:n], n), data)
        self._product = self._product.with_data(data)

    def diagonal(self) -> Vector:
        return self._product.diagonal()

    def plus(self, diagonal: Vector) -> Sparse:
        return self._sum.of(self._product, self._identity.with_data(diagonal))
