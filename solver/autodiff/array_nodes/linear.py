"""The blocks that add: arrays to each other, and the entries of one."""

from __future__ import annotations

from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.autodiff import grids
from solver.autodiff.algebra import Algebra, Value
from solver.autodiff.array_nodes.block import STREAMING, Block, Cost, Jacobians, Shares
from solver.autodiff.array_nodes.matrices import scaled_rows
from solver.autodiff.array_nodes.operands import ONE, Operand, Shape, Term
from solver.autodiff.faults import Describe, fault
from solver.autodiff.operations import Op
from solver.lazy import sp


class Combination(Block):
    """constant + Σ weightsₖ operandsₖ, entry by entry. A weight of 0 gives 0, even times NaN."""

    def __init__(self, operands: list[Operand], weights: list[Term], constant: Vector, shape: Shape) -> None:
        super().__init__(operands, shape)
        self.weights, self.constant = weights, constant
        self.has_constant = bool(constant.any())

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.weights = [Term(w.factor * w.a.item()) if w.a.size == 1 else w for w in self.weights]

    def _combined(self, out: Vector, arrays: list[Any], constant: Vector | None) -> Vector:
        pairs = list(zip(self.weights, arrays, strict=True))
        plain = [(weight.factor, array) for weight, array in pairs if weight.a is ONE]
        plain += [] if constant is None else [(1.0, constant)]
        first, second, *others = plain + [(0.0, ONE)] * (2 - len(plain))
        grids.combine(out, *first, *second)
        for factor, array in others:
            grids.combine(out, 1.0, out, factor, array)
        for weight, array in pairs:
            if weight.a is not ONE:
                grids.add_product(out, weight.factor, weight.a, array, self.shape)
        return out

    def evaluate(self, inputs: list[Any]) -> Vector:
        return self._combined(self.buffer(), inputs, self.constant if self.has_constant else None)

    def explain(self, used: Vector, describe: Describe, slopes: bool) -> str | None:
        data = sum((weight.array(self.shape) for weight in self.weights), self.constant)
        if slopes or not (faulty := (used != 0) & ~np.isfinite(data)).any():
            return None
        return fault(describe(self.origin), np.broadcast_to(data, faulty.shape)[faulty][0], ())

    def push(self, tangents: list[Any]) -> Vector:
        return self._combined(np.empty(self.shape), tangents, None)

    def pull(self, adjoint: Term) -> Shares:
        return [(k, adjoint.times(weight), self.shape) for k, weight in enumerate(self.weights)]

    def jacobian(self, of_operand: Jacobians, limit: int) -> sp.csr_array:
        first, *others = (
            scaled_rows(of_operand(k, self.shape), weight.array(self.shape).ravel())
            for k, weight in enumerate(self.weights)
        )
        return sum(others, first)

    def cost(self, lengths: list[float]) -> Cost:
        terms = self.size * len(lengths)
        return Cost(sum(lengths), STREAMING * terms, terms)

    def replay(self, algebra: Algebra, inputs: list[Value]) -> Value:
        terms = [
            term if weight.a is ONE else algebra.apply(Op.MULTIPLY, term, weight.a)
            for term, weight in zip(inputs, self.weights, strict=True)
        ]
        signs = [weight.factor for weight in self.weights]
        return algebra.nodes(algebra.add([*terms, np.broadcast_to(self.constant, self.shape)], [*signs, 1.0]))


class Total(Block):
    """The sums along each side of the operand that is 1 in `shape`."""

    def evaluate(self, inputs: list[Any]) -> Vector:
        return self.push(inputs)

    def push(self, tangents: list[Any]) -> Vector:
        (array,) = tangents
        return array.sum(tuple(side for side in (0, 1) if self.shape[side] == 1), keepdims=True)

    def pull(self, adjoint: Term) -> Shares:
        return [
            (0, adjoint if self.size > 1 else Term(adjoint.factor * adjoint.a.item()), self.operands[0].shape)
        ]

    def jacobian(self, of_operand: Jacobians, limit: int) -> sp.csr_array:
        shape, size = self.operands[0].shape, self.operands[0].size
        rows = np.broadcast_to(np.arange(self.size).reshape(self.shape), shape).ravel()
        adding = sp.csc_array((np.ones(size), rows, np.arange(size + 1)), shape=(self.size, size))
        return sp.csr_array(adding) @ of_operand(0, shape)

    def cost(self, lengths: list[float]) -> Cost:
        terms = self.operands[0].size
        return Cost(lengths[0] * terms / self.size, STREAMING * terms, terms)

    def replay(self, algebra: Algebra, inputs: list[Value]) -> Value:
        return algebra.sum(inputs[0], None if self.size == 1 else self.shape.index(1))
