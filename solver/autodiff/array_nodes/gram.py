"""The Hessian of an array tape, as Σ JₐᵀDJᵦ over the second derivatives D of its blocks.

The Jacobians are sparse. So that dense data X is never copied into one, the entries of each X @ u have
columns of their own after the variables', and J = S + L X U, where U is the Jacobian of u. The Gram matrix of
L X is then formed on the BLAS, a piece of its rows at a time.
"""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.autodiff.array_nodes.block import Curvature
from solver.autodiff.array_nodes.matrices import check_entries, full, product, scaled_rows
from solver.autodiff.array_nodes.operands import Operand, Shape
from solver.autodiff.array_nodes.pattern import entries_on
from solver.autodiff.array_nodes.sweeps import VARIABLES, ArrayTape
from solver.lazy import sp
from solver.linalg.sparse import Sparse

PIECE = 2**18  # entries of data at a time, which stay in the cache
LEAST_PIECE = 2048  # rows


class Part(NamedTuple):
    """The summand L X U of a Jacobian. Without X and U, it is S."""

    L: sp.csr_array
    X: Vector | None = None
    U: sp.csr_array | None = None

    def of_rows(self, rows: Any) -> Part:
        return self._replace(L=self.L[rows])

    def rows(self, piece: slice) -> Vector:
        """These rows of L X."""
        assert self.X is not None
        L = self.L[piece]
        if L.nnz == L.shape[0] and np.diff(L.indptr).all():  # each is a multiple of a row of X
            rows = self.X[L.indices]
            rows *= L.data[:, None]
            return rows
        return L @ self.X


class ArrayHessian:
    """Raises TooLarge past about `limit` entries, of the Hessian or of a matrix on the way."""

    def __init__(self, tape: ArrayTape, limit: int) -> None:
        self._tape, self._limit, self._width = tape, limit, tape.n
        self._own_columns: dict[int, Any] = {}  # of a block: the first, and its data
        for number, block in tape.blocks.items():
            if (data := block.dense_data) is not None:
                self._own_columns[number], self._width = (self._width, data), self._width + block.size
        self._constant: dict[tuple[Operand, Shape], sp.csr_array] = {}  # the Jacobians of affine operands
        self._of_blocks: dict[int, sp.csr_array] = {}

    def plan(self) -> ArrayHessian:
        self._tape.make_generic()
        half = abs(self._half(is_generic=True))
        self._constant.clear()
        pattern = sp.csr_array(half + half.T)
        pattern.sort_indices()
        check_entries(pattern.nnz, self._limit)
        self.entries = pattern.nnz
        self._empty = Sparse.of(pattern).with_data(np.zeros(pattern.nnz))  # untouched zeros take no memory
        pattern.data = np.arange(pattern.nnz, dtype=np.int32)
        self._mirror = pattern.tocsc().data
        return self

    def at(self, x: Vector) -> Sparse:
        """On the pattern that `plan` has found."""
        self._tape.weigh(x)
        data = entries_on(self._empty, Sparse.of(self._half(is_generic=False)))
        data += data[self._mirror]
        return self._empty.with_data(data)

    def once(self, x: Vector) -> sp.csr_array:
        """The Hessian at x, without planning a pattern."""
        self._tape.weigh(x)
        half = self._half(is_generic=False)
        self._constant.clear()
        return half + half.T

    def _half(self, is_generic: bool) -> sp.csr_array:
        """T such that the Hessian is T + Tᵀ."""
        total = sp.csr_array((self._tape.n, self._tape.n))
        try:
            with np.errstate(all="ignore"):
                for block in self._tape.weighed:
                    for curvature in block.curvatures(self._limit):
                        shares = list(self._shares(block.operands, curvature, is_generic))
                        total = _added([total, *shares] if total.nnz or not shares else shares)
                        check_entries(total.nnz, self._limit)
        finally:
            self._of_blocks.clear()
        return total

    def _shares(self, operands: list[Operand], curvature: Curvature, is_generic: bool) -> Iterator[Any]:
        i, j, D, shapes = curvature
        left, right = self._of_operand(operands[i], shapes[0]), self._of_operand(operands[j], shapes[1])
        D = D / 2 if i == j else D
        if i == j and D.ndim == 1 and (rooted := self._rooted(left, D)):
            parts, scale = self._parts(rooted[0]), rooted[1]
            pairs = [(a, b, scale * (1 + (a is not b))) for k, a in enumerate(parts) for b in parts[k:]]
        else:
            if D.ndim == 1:
                left, right = scaled_rows(left, 1.0 * (D != 0)), scaled_rows(right, D)
            else:
                D.eliminate_zeros()
                right = product(D, right, self._limit)
            pairs = [(a, b, 1.0) for a in self._parts(left) for b in self._parts(right)]
        for a, b, factor in pairs:
            shared = np.flatnonzero((np.diff(a.L.indptr) > 0) & (np.diff(b.L.indptr) > 0))
            if not len(shared):
                continue
            if len(shared) < a.L.shape[0] and a.X is not None:
                a, b = (a.of_rows(shared),) * 2 if a is b else (a.of_rows(shared), b.of_rows(shared))
            share = self._gram(a, b, is_generic)
            share.data *= factor
            yield share

    def _rooted(self, J: sp.csr_array, D: Vector) -> tuple[sp.csr_array, float] | None:
        """G and s such that JᵀDJ = sGᵀG, which the BLAS forms in half the time."""
        lowest, highest = D.min(), D.max()
        if not np.isfinite([lowest, highest]).all() or lowest == highest == 0:
            return None
        if lowest == highest:
            return J, lowest
        has_data = J.indices.max(initial=0) >= self._tape.n  # square roots only pay off on dense data
        if has_data and (lowest >= 0 or highest <= 0):
            return scaled_rows(J, np.sqrt(abs(D))), 1.0 if highest > 0 else -1.0
        return None

    def _parts(self, J: sp.csr_array) -> list[Part]:
        parts = [Part(J[:, : self._tape.n] if self._own_columns else J)]
        for number, (first, X) in self._own_columns.items():
            block = self._tape.blocks[number]
            if (L := J[:, first : first + block.size]).nnz:
                u, step = block.operands[1], block.shape[1]
                U = self._by_variables(self._of_operand(u, u.shape))
                parts += (
                    [Part(L[:, k::step], X, U[k::step]) for k in range(step)] if step > 1 else [Part(L, X, U)]
                )
        return [part for part in parts if part.L.nnz]

    def _by_variables(self, J: sp.csr_array) -> sp.csr_array:
        """J by the variables alone, with the columns of the dense products multiplied out."""
        total = sp.csr_array((J.shape[0], self._tape.n))
        for part in self._parts(J):
            if part.X is not None:
                check_entries(J.shape[0] * part.X.shape[1], self._limit)
            total += part.L if part.U is None else product(sp.csr_array(part.L @ part.X), part.U, self._limit)
        return total

    def _gram(self, a: Part, b: Part, is_generic: bool) -> sp.csr_array:
        """aᵀb, or its transpose."""
        if b.X is None:
            a, b = b, a
        if b.X is None:
            return product(sp.csr_array(a.L.T), b.L, self._limit)
        width = b.X.shape[1]
        rows = np.flatnonzero(np.bincount(a.L.indices)) if a.X is None else np.arange(a.X.shape[1])
        check_entries(len(rows) * width, self._limit)
        if is_generic:
            dense = np.random.default_rng(0).uniform(1, 2, (len(rows), width))
        elif a.X is None:
            dense = _times_data(sp.csr_array(a.L[:, rows].T) @ b.L, b.X)
        else:
            dense, step = np.zeros((len(rows), width)), max(LEAST_PIECE, PIECE // width)
            for piece in (slice(first, first + step) for first in range(0, b.L.shape[0], step)):
                right = b.rows(piece)
                dense += (right if a is b else a.rows(piece)).T @ right
        shape = (self._tape.n if a.X is None else len(rows), width)
        gram = product(full(dense, rows, np.arange(width), shape), b.U, self._limit)
        return gram if a.U is None else product(sp.csr_array(a.U.T), gram, self._limit)

    def _of_operand(self, operand: Operand, shape: Shape) -> sp.csr_array:
        if operand.degree > 1:
            return operand.jacobian(self._of_block, shape)
        if (operand, shape) not in self._constant:
            self._constant[operand, shape] = operand.jacobian(self._of_block, shape)
        return self._constant[operand, shape]

    def _of_block(self, number: int) -> sp.csr_array:
        if number not in self._of_blocks:
            for earlier in self._tape.ancestors(number, ChainMap(self._of_blocks, self._own_columns)):
                if earlier not in self._of_blocks:
                    self._of_blocks[earlier] = self._computed(earlier)
        return self._of_blocks[number]

    def _computed(self, number: int) -> sp.csr_array:
        if number == VARIABLES:
            return sp.eye_array(self._tape.n, self._width, format="csr")
        block = self._tape.blocks[number]
        if number in self._own_columns:
            return sp.eye_array(block.size, self._width, k=self._own_columns[number][0], format="csr")
        if not block.varying:
            return sp.csr_array((block.size, self._width))

        def of_operand(k: int, shape: Shape) -> sp.csr_array:
            return block.operands[k].jacobian(self._of_block, shape)

        return block.jacobian(of_operand, self._limit)


def _added(matrices: list[sp.csr_array]) -> sp.csr_array:
    """The sum, taken pairwise so that many small matrices do not each pass over the total."""
    half = len(matrices) // 2
    return _added(matrices[:half]) + _added(matrices[half:]) if half else matrices[0]


def _times_data(L: sp.csr_array, X: Vector) -> Vector:
    """L @ X. SciPy would copy data that is stored by columns."""
    return L.toarray() @ X if L.shape[0] < X.shape[1] and not X.flags.c_contiguous else L @ X
