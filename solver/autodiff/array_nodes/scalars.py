"""The block that holds a tape of scalar nodes: a determinant, a running sum, or a model's small parts."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from solver.arrays import Indices, Vector
from solver.autodiff.algebra import Algebra, Value
from solver.autodiff.array_nodes.block import Block, Cost, Curvature, Jacobians, Shares
from solver.autodiff.array_nodes.entrywise import NOT_POLYNOMIAL
from solver.autodiff.array_nodes.matrices import product
from solver.autodiff.array_nodes.operands import Operand, Term
from solver.autodiff.costs import gradient_lengths, work_of
from solver.autodiff.faults import Describe, explain, switches
from solver.autodiff.functions import WORK_ONCE
from solver.autodiff.hessian import Hessian
from solver.autodiff.jacobian import Jacobian
from solver.autodiff.tape import Tape
from solver.lazy import sp
from solver.linalg.sparse import Sparse


class Scalars(Block):
    """The tape's outputs, where its variables are the operand's entries."""

    _x: Vector
    _weights: Vector
    _random: np.random.Generator | None  # set while the derivatives are generic
    _jacobian: Jacobian | None = None
    _hessian: Hessian | None = None

    def __init__(self, tape: Tape, operand: Operand) -> None:
        super().__init__([operand], (1, tape.m))
        self.tape, self.own_degree = tape, tape.degree
        self.has_kinks = tape.has_kinks
        self.degree = min(self.own_degree * operand.degree, NOT_POLYNOMIAL)

    @property
    def is_curved(self) -> bool:
        return self.own_degree > 1

    def _share(self, entries: Vector) -> Shares:
        shape = self.operands[0].shape
        return [(0, Term(1.0, entries.reshape(shape)), shape)]

    def evaluate(self, inputs: list[Any]) -> Vector:
        self._x, self._random = inputs[0].flatten(), None
        return self.tape.all_outputs(self._x)[None, :]

    def linearize(self) -> bool:
        return self.tape.is_steep(self._x)

    def make_generic(self, random: np.random.Generator) -> None:
        self._x, self._random = random.uniform(1, 2, self.tape.n), random

    def push(self, tangents: list[Any]) -> Vector:
        return self.tape.jacobian_product(self._x, tangents[0].flatten())[None, :]

    def pull(self, adjoint: Term) -> Shares:
        if self._random is not None:  # the random point may lie outside the domain
            return self._share(self._random.uniform(1, 2, self.tape.n) * adjoint.a.any())
        return self._share(self.tape.gradient(self._x, adjoint.array(self.shape)))

    def weigh(self, adjoint: Term) -> None:
        self._weights = adjoint.array(self.shape)

    def bend(self, tangents: list[Any]) -> Shares:
        return self._share(self.tape.hessian_product(self._x, tangents[0].flatten(), self._weights))

    def _matrix(self, found: Sparse) -> sp.csr_array:
        data = found.data if self._random is None else self._random.uniform(1, 2, found.entries)
        return sp.csr_array(found.with_data(data).to_scipy())

    def curvatures(self, limit: int) -> Iterable[Curvature]:
        self._hessian = self._hessian or Hessian(self.tape, limit, WORK_ONCE)
        shape = self.operands[0].shape
        yield Curvature(0, 0, self._matrix(self._hessian.at(self._x, self._weights)), (shape, shape))

    def trace(self, adjoint: Term, random: np.random.Generator) -> Shares:
        tape, weights = self.tape, adjoint.array(self.shape).ravel()
        marks = random.uniform(1, 2, tape.n) * tape.dependencies(tape.outputs[weights != 0])[: tape.n]
        marks[tape.dependencies(tape.outputs[np.isnan(weights)])[: tape.n]] = np.nan
        if (singular := tape.singular_variables(tape.outputs[weights != 0])) is not None:
            marks[singular] = np.nan
        return self._share(marks)

    def explain(self, used: Vector, describe: Describe, slopes: bool) -> str | None:
        wanted = np.broadcast_to(used != 0, self.shape).ravel()
        if slopes != np.isfinite(self.tape.all_outputs(self._x)[wanted]).all():
            return None
        return explain(self.tape, self._x, describe, wanted)

    def switches(self) -> tuple[Vector, Indices]:
        return switches(self.tape, self._x)

    def jacobian(self, of_operand: Jacobians, limit: int) -> sp.csr_array:
        self._jacobian = self._jacobian or Jacobian(self.tape, limit, WORK_ONCE)
        return product(self._matrix(self._jacobian.at(self._x)), of_operand(0, self.operands[0].shape), limit)

    def cost(self, lengths: list[float]) -> Cost:
        gradient, _, _, entries = work_of(self.tape)
        length = gradient_lengths(self.tape)[self.tape.outputs].mean() * lengths[0]
        outer = (
            entries * lengths[0] + self.tape.n * lengths[0] ** 2 if entries else 0.0
        )  # D J, then Jᵀ times it
        return Cost(length, gradient / 2, self.tape.edges, outer)

    def replay(self, algebra: Algebra, inputs: list[Value]) -> Value:
        return algebra.through(copy.copy(self.tape), inputs[0])
