"""The block that multiplies two matrices, on the BLAS unless one is sparse data."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.autodiff.algebra import Algebra, Value
from solver.autodiff.array_nodes.block import STREAMING, Block, Cost, Curvature, Jacobians, Shares
from solver.autodiff.array_nodes.entrywise import NOT_POLYNOMIAL
from solver.autodiff.array_nodes.matrices import check_entries, product
from solver.autodiff.array_nodes.operands import Operand, Term
from solver.constants import DENSE_SPEEDUP
from solver.lazy import sp

FEW_COLUMNS = 32  # of b, up to which the Hessian treats a as dense data


class Product(Block):
    """a @ b. Constant data is always a, and its zeros cancel infinities and NaNs in b."""

    _adjoint: Vector

    def __init__(self, a: Operand, b: Operand) -> None:
        super().__init__([a, b], (a.shape[0], b.shape[1]))
        self.degree = min(a.degree + b.degree, NOT_POLYNOMIAL)

    @property
    def is_curved(self) -> bool:
        return len(self.varying) == 2

    @property
    def is_dense(self) -> bool:
        return self.is_curved or isinstance(self.operands[0].data, np.ndarray)

    @property
    def dense_data(self) -> Vector | None:
        """a, where that is dense data, and b is a vector or has a few columns."""
        (rows, columns), inner = self.shape, self.operands[1].shape[0]
        is_narrow = columns == 1 or (columns <= FEW_COLUMNS and rows > inner)
        return self.operands[0].data if self.is_dense and not self.is_curved and is_narrow else None

    def _times(self, a: Any, b: Vector) -> Vector:
        if not self.is_curved and isinstance(a, np.ndarray) and not np.isfinite(b.sum()):
            return _around_gaps(a, b)
        if not isinstance(a, np.ndarray):
            return a @ (b if b.flags.c_contiguous else _by_rows(b))
        return np.ascontiguousarray(
            (a if a.flags.forc else _by_rows(a)) @ (b if b.flags.forc else _by_rows(b))
        )

    def evaluate(self, inputs: list[Any]) -> Vector:
        self._inputs = inputs
        return self._times(*inputs)

    def _generic_inputs(self, random: np.random.Generator) -> list[Any]:
        return [random.uniform(1, 2, a.shape) if a.sources else a.data for a in self.operands]

    def make_generic(self, random: np.random.Generator) -> None:
        self._inputs = self._generic_inputs(random)

    def push(self, tangents: list[Any]) -> Vector:
        a, b = self._inputs
        along_b = self._times(a, tangents[1])
        return along_b + self._times(tangents[0], b) if self.is_curved else along_b

    def _shares(self, factor: float, adjoint: Vector, a: Any, b: Vector) -> Shares:
        if self.is_curved:
            yield 0, Term(factor, self._times(adjoint, b.T)), self.operands[0].shape
        yield 1, Term(factor, self._times(a.T, adjoint)), self.operands[1].shape

    def pull(self, adjoint: Term) -> Shares:
        return self._shares(adjoint.factor, np.broadcast_to(adjoint.a, self.shape), *self._inputs)

    def weigh(self, adjoint: Term) -> None:
        self._adjoint = adjoint.array(self.shape)

    def bend(self, tangents: list[Any]) -> Shares:
        return self._shares(1.0, self._adjoint, *tangents)

    def curvatures(self, limit: int) -> Iterable[Curvature]:
        (rows, columns), (a, b) = self.shape, self.operands
        inner = a.shape[1]
        check_entries(self.size * inner, limit)
        entries = np.broadcast_to(self._adjoint[:, None, :], (rows, inner, columns)).flatten()
        matrix = sp.csr_array(
            (entries, np.tile(np.arange(b.size), rows), np.arange(a.size + 1) * columns),
            shape=(a.size, b.size),
        )
        yield Curvature(0, 1, matrix, (a.shape, b.shape))

    def trace(self, adjoint: Term, random: np.random.Generator) -> Shares:
        return self._shares(
            adjoint.factor, np.broadcast_to(adjoint.a, self.shape), *self._generic_inputs(random)
        )

    def jacobian(self, of_operand: Jacobians, limit: int) -> sp.csr_array:
        (a, b), (rows, columns) = self._inputs, self.shape
        check_entries(len(self.varying) * a.size * columns, limit)
        by_b = sp.csr_array(sp.kron(sp.csr_array(a), sp.eye_array(columns), "csr"))
        J = product(by_b, of_operand(1, b.shape), limit)
        if self.is_curved:
            by_a = sp.csr_array(sp.kron(sp.eye_array(rows), sp.csr_array(b.T), "csr"))
            J = J + product(by_a, of_operand(0, a.shape), limit)
        return J

    def cost(self, lengths: list[float]) -> Cost:
        a, b = self.operands
        entries = a.size if self.is_curved else a.data.size
        terms = len(self.varying) * entries * self.shape[1]
        sweep = (
            max(STREAMING * max(entries, b.size, self.size), terms / DENSE_SPEEDUP)
            if self.is_dense
            else terms
        )
        outer = terms * lengths[0] * lengths[1]
        return Cost(sum(lengths) * entries / self.shape[0], sweep, terms, outer)

    def replay(self, algebra: Algebra, inputs: list[Value]) -> Value:
        return algebra.matmul(*inputs)


def _by_rows(a: Vector) -> Vector:
    return Term(1.0, a).array(a.shape)


def _around_gaps(data: Vector, b: Vector) -> Vector:
    """data @ b, where a 0 in the data cancels an infinity or a NaN."""
    gaps: Any = ~np.isfinite(b).all(1)
    if gaps.all() and data.all():
        return np.ascontiguousarray(data @ b)
    return np.ascontiguousarray(data @ np.where(gaps[:, None], 0, b) + sp.csr_array(data[:, gaps]) @ b[gaps])
