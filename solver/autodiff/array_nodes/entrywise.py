"""The block that applies one of the scalar operations to each entry."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from solver.arrays import Indices, Vector
from solver.autodiff import grids
from solver.autodiff.algebra import Algebra, Value
from solver.autodiff.array_nodes.block import STREAMING, Block, Cost, Curvature, Jacobians, Shares
from solver.autodiff.array_nodes.matrices import scaled_rows
from solver.autodiff.array_nodes.operands import ONE, Operand, Shape, Term
from solver.autodiff.faults import SWITCHING, Describe, fault
from solver.autodiff.operations import Op
from solver.lazy import sp

NOT_POLYNOMIAL = 3
CALL_TO_LIBRARY = 10  # in multiplications
PAIRS = ((0, 0), (0, 1), (1, 1))  # of operands, in the order of their second derivatives
# What NumPy does with vector instructions.
UFUNCS: dict[Op, np.ufunc] = {
    **{Op.SQUARE: np.square, Op.SQRT: np.sqrt, Op.NORM: np.sqrt, Op.EXP: np.exp, Op.LOG: np.log},
    **{Op.MULTIPLY: np.multiply, Op.DIVIDE: np.divide},
}


class Entrywise(Block):
    """op(a, b). An operation of one argument has a constant for b."""

    _slopes: list[Term]
    _seconds: list[Term] | None  # None until they are needed
    _weighted: dict[tuple[int, int], Term]
    _space: list[Vector] | None = None

    def __init__(self, op: Op, a: Operand, b: Operand, shape: Shape) -> None:
        super().__init__([a, b], shape)
        self.op, self.is_squares = op, op is Op.SQUARE
        self.has_kinks = Op.ABS <= op <= Op.MAXIMUM
        if op is Op.SQUARE or (op is Op.POWER and np.isin(b.data, (0, 1, 2)).all()):
            self.degree = min(2 * a.degree, NOT_POLYNOMIAL)
        else:
            self.degree = min(a.degree + b.degree, NOT_POLYNOMIAL) if op is Op.MULTIPLY else NOT_POLYNOMIAL
        if op >= Op.SIGN:
            self.varying = []
        elif op is Op.GATE:
            self.varying = [k for k in self.varying if k == 0]
        zero = {Op.MULTIPLY: PAIRS[::2], Op.DIVIDE: PAIRS[:1]}.get(op, PAIRS if op >= Op.ABS else ())
        self.pairs = [pair for pair in PAIRS if pair not in zero and set(pair) <= set(self.varying)]

    @property
    def is_curved(self) -> bool:
        return bool(self.pairs)

    def evaluate(self, inputs: list[Any]) -> Vector:
        self._inputs, out = inputs, self.buffer()
        if ufunc := UFUNCS.get(self.op):
            return ufunc(*inputs[: ufunc.nin], out=out)
        grids.evaluate(self.op, inputs[0], inputs[1], out)
        return out

    def linearize(self) -> bool:
        (a, b), value, none = self._inputs, self.buffer(), Term(0.0)
        self._seconds = None
        if self.op is Op.SQUARE:
            self._slopes, self._seconds = [Term(2.0, a), none], [Term(2.0)]
        elif self.op is Op.MULTIPLY:
            self._slopes, self._seconds = [Term(1.0, b), Term(1.0, a)], [none, Term(1.0)]
        elif self.op is Op.EXP:
            self._slopes, self._seconds = [Term(1.0, value), none], [Term(1.0, value)]
        elif self.varying:
            return self._compute_slopes()
        return False

    def _compute_slopes(self) -> bool:
        if self._space is None:
            self._space = [np.empty(self.shape if k in self.varying else (1, 1)) for k in (0, 1)]
        (a, b), value, space = self._inputs, self.buffer(), self._space
        if self.op in (Op.SQRT, Op.NORM, Op.LOG):  # one division, which is vectorized
            top, bottom = (1.0, a) if self.op is Op.LOG else (0.5, value)
            np.divide(top, bottom, out=space[0])
            if np.isfinite(space[0].sum()):
                self._slopes = [Term(1.0, space[0]), Term(0.0)]
                return False
        grids.differentiate(self.op, a, b, value, [*space, *np.empty((3, 1, 1))])
        self._slopes = [Term(1.0, slope) for slope in space]
        return not all(np.isfinite(space[k].sum()) for k in self.varying)

    def make_generic(self, random: np.random.Generator) -> None:
        shapes = [self.shape if k in self.varying else (1, 1) for k in (0, 1)]
        self._slopes = [Term(1.0, random.uniform(1, 2, shape)) for shape in shapes]
        self._seconds = [self._slopes[j] for _, j in PAIRS]

    def push(self, tangents: list[Any]) -> Vector:
        out = np.zeros(self.shape)
        for k in self.varying:
            grids.add_product(out, self._slopes[k].factor, self._slopes[k].a, tangents[k], self.shape)
        return out

    def pull(self, adjoint: Term) -> Shares:
        return [(k, adjoint.times(self._slopes[k]), self.shape) for k in self.varying]

    def weigh(self, adjoint: Term) -> None:
        if self._seconds is None:
            seconds = [np.empty(self.shape if pair in self.pairs else (1, 1)) for pair in PAIRS]
            a, b = self._inputs
            grids.differentiate(self.op, a, b, self.buffer(), [*np.empty((2, 1, 1)), *seconds])
            self._seconds = [Term(1.0, second) for second in seconds]
        self._weighted = {
            pair: adjoint.times(self._seconds[PAIRS.index(pair)]).merged(self.shape) for pair in self.pairs
        }

    def bend(self, tangents: list[Any]) -> Shares:
        for (i, j), weight in self._weighted.items():
            for to, along in [(i, j)] if i == j else [(i, j), (j, i)]:
                yield to, weight.times(Term(1.0, tangents[along])), self.shape

    def curvatures(self, limit: int) -> Iterable[Curvature]:
        for (i, j), weight in self._weighted.items():
            yield Curvature(i, j, weight.array(self.shape).ravel(), (self.shape, self.shape))

    def trace(self, adjoint: Term, random: np.random.Generator) -> Shares:
        for k in self.varying:
            marks = random.uniform(1, 2, self.shape)
            grids.mark(self.op, self._inputs[0], self._inputs[1], self._slopes[k].a, marks)
            yield k, adjoint.times(Term(1.0, marks)), self.shape

    def explain(self, used: Vector, describe: Describe, slopes: bool) -> str | None:
        a, b = np.broadcast_arrays(*self._inputs, self.buffer())[:2]
        results = sum((self._slopes[k].a for k in self.varying), 0 * ONE) if slopes else self.buffer()
        faulty = (used != 0) & np.isfinite(a) & ~np.isnan(b) & ~np.isfinite(results)
        if not faulty.any():
            return None
        k = faulty.argmax()
        arguments = [a.flat[k], b.flat[k]][: 1 + bool(self.operands[1].sources)]
        return fault(describe(self.origin), None if slopes else self.buffer().flat[k], arguments)

    def switches(self) -> tuple[Vector, Indices]:
        if self.op not in SWITCHING:
            return super().switches()
        a, b = self._inputs
        return (a if self.op is Op.NORM else a - b).ravel(), np.full(self.size, self.origin, np.int32)

    def jacobian(self, of_operand: Jacobians, limit: int) -> sp.csr_array:
        parts = [
            scaled_rows(of_operand(k, self.shape), self._slopes[k].array(self.shape).ravel())
            for k in self.varying
        ]
        return sum(parts[1:], parts[0])

    def cost(self, lengths: list[float]) -> Cost:
        outer = sum((1 + (i != j)) * lengths[i] * lengths[j] for i, j in self.pairs)
        calls = 0 if self.op in (Op.SQUARE, Op.MULTIPLY) else 1 if self.op >= Op.HUBER else CALL_TO_LIBRARY
        terms = self.size * max(len(self.varying), 1)
        length = sum(lengths[k] for k in self.varying)
        return Cost(length, 2 * STREAMING * terms, terms, self.size * outer, self.size * calls)

    def replay(self, algebra: Algebra, inputs: list[Value]) -> Value:
        return algebra.apply(self.op, *inputs)
