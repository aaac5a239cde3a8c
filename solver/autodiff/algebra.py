"""Array expressions with NumPy's shape rules, built on a graph of scalar nodes.

A value is a constant or an expression, and its type tells which. Floats, float arrays and SciPy's sparse
matrices are constants. An int is a node, and an int32 array holds a node for each entry, so NumPy itself
indexes, reshapes and broadcasts expressions. Arrays have one or two dimensions. Misuse raises ValueError.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from solver.arrays import Indices
from solver.autodiff import grids
from solver.autodiff.graph import Graph, TooLarge
from solver.autodiff.operations import Op, evaluate_one
from solver.autodiff.tape import Tape
from solver.lazy import is_sparse, sp
from solver.linalg.sparse import Sparse

Value: TypeAlias = Any
Shape = tuple[int, ...]


def is_constant(a: Value) -> bool:
    return type(a) is not int and (type(a) is float or a.dtype == float)


def shape_of(a: Value) -> Shape:
    return getattr(a, "shape", ())


def settle(a: Any) -> Value:
    """A result of NumPy's as a value: its scalars become Python's."""
    if a.ndim > 2:
        raise ValueError(f"arrays have at most two dimensions, but this one has shape {a.shape}")
    return a if a.ndim else a.item()


def as_grid(a: Value) -> Any:
    """As a matrix, without a copy. A vector becomes one row."""
    return np.atleast_2d(np.asarray(a, float if is_constant(a) else np.int32))


def _flat(a: Value, shape: Shape) -> Any:
    spread = np.empty(shape, float if is_constant(a) else np.int32)
    spread[...] = a
    return spread.ravel()


def checked_dimensions(a: Value, axis: int | None) -> int:
    dimensions = len(shape_of(a))
    if axis is not None and not -dimensions <= axis < dimensions:
        raise ValueError(f"an array of shape {shape_of(a)} has no axis {axis}")
    return dimensions


def _reduced(totals: Any, a: Value, axis: int | None) -> Value:
    return totals.item() if axis is None or a.ndim == 1 else totals


def _accumulated(lines: Any, a: Value, axis: int | None) -> Value:
    return lines[0] if axis is None or a.ndim == 1 else lines if axis % 2 else lines.T


def _by_rows(matrix: Any) -> Sparse:
    """The transpose of dense or sparse data."""
    if is_sparse(matrix):
        return Sparse.of(sp.csr_array(matrix).T)
    rows, columns = np.nonzero(matrix)
    indptr = np.searchsorted(rows, np.arange(len(matrix) + 1)).astype(np.int32)
    return Sparse(matrix.shape[1], len(matrix), indptr, columns.astype(np.int32), matrix[rows, columns])


class Algebra:
    """The operations that make nodes. Those on constants alone are done at once."""

    def __init__(self, graph: Graph, limit: int | None = None) -> None:
        self.graph, self.limit = graph, limit or graph.limit  # on the entries of an array

    def check_size(self, shape: Shape) -> Shape:
        if math.prod(max(length, 1) for length in shape) > self.limit:
            raise TooLarge(f"an array of shape {shape} passes the limit of {self.limit:,} entries")
        return shape

    def broadcast(self, *values: Value) -> Shape:
        shape: Shape = ()
        for other in [value.shape for value in values if type(value) not in (int, float)]:
            try:
                shape = other if shape in ((), other) else np.broadcast_shapes(shape, other)
            except ValueError:
                raise ValueError(f"the shapes {shape} and {other} do not fit") from None
        return self.check_size(shape) if shape else shape

    def dense(self, a: Value) -> Value:
        if is_sparse(a):
            self.check_size(a.shape)
            return a.toarray()
        return a

    def nodes(self, a: Value) -> Value:
        """The same value as an expression."""
        if not is_constant(a):
            return a
        if type(a) is float:
            return self.graph.constant(a)
        a = self.dense(a)
        none = np.empty((a.size, 0))
        return self._sums(none.astype(np.int32), none, a.ravel()).reshape(a.shape)

    def flat_nodes(self, a: Value, shape: Shape) -> Indices:
        return _flat(self.nodes(a), shape)

    def _sums(self, nodes: Indices, weights: Any, constants: Any = 0.0) -> Indices:
        """The weighted sum of each row of a matrix of nodes."""
        rows, width = nodes.shape
        self.graph.expect(rows, rows * width)
        indptr = np.arange(rows + 1, dtype=np.int32) * np.int32(width)
        return self.graph.sums(indptr, nodes.ravel(), _flat(weights, nodes.shape), _flat(constants, (rows,)))

    # Entry by entry.

    def add(self, terms: Sequence[Value], signs: Sequence[float]) -> Value:
        """Σ signsᵢ termsᵢ, as one node an entry however many the terms."""
        shape = self.broadcast(*terms)
        if shape and all(is_sparse(term) and term.shape == shape for term in terms):
            return sum((sign * term for term, sign in zip(terms, signs, strict=True)), sp.csr_array(shape))
        constant, expressions, weights = 0.0, [], []
        for term, sign in zip(terms, signs, strict=True):
            if is_constant(term):
                constant = constant + sign * self.dense(term)
            else:
                expressions.append(term)
                weights.append(sign)
        if not expressions:
            return constant
        if not shape:
            return self.graph.sum(expressions, weights, constant)
        self.graph.expect(math.prod(shape), math.prod(shape) * len(expressions))
        columns = np.column_stack([_flat(term, shape) for term in expressions])
        return self._sums(columns, np.array(weights, float), _flat(constant, shape)).reshape(shape)

    def apply(self, op: Op, a: Value, b: Value = 0.0) -> Value:
        if type(a) in (int, float) and type(b) in (int, float):
            if type(a) is float and type(b) is float:
                return evaluate_one(op, a, b)
            return self.graph.apply(op, self.nodes(a), self.nodes(b))
        if op is Op.MULTIPLY and is_constant(a) and (type(a) is float or not is_constant(b)):
            a, b = b, a
        if op in (Op.MULTIPLY, Op.DIVIDE) and is_sparse(a) and type(b) is float and b != 0:
            return a * b if op is Op.MULTIPLY else a / b
        shape = self.broadcast(a, b)
        a, b = self.dense(a), self.dense(b)
        if is_constant(a) and is_constant(b):
            grids.evaluate(op, as_grid(a), as_grid(b), as_grid(result := np.empty(shape)))
            return result
        self.graph.expect(math.prod(shape), math.prod(shape))
        return self.graph.apply_each(op, self.flat_nodes(a, shape), _flat(b, shape)).reshape(shape)

    def where(self, condition: Value, a: Value, b: Value) -> Value:
        """a where the condition is 1 and b where it is 0. The other has no effect, even if it is NaN."""
        self.broadcast(condition, a, b)
        otherwise = self.add([1.0, condition], [1.0, -1.0])
        return self.add([self.apply(Op.GATE, a, condition), self.apply(Op.GATE, b, otherwise)], [1.0, 1.0])

    # Reductions.

    def _lines(self, a: Value, axis: int | None) -> Any:
        """A matrix with a row for each line of entries along the axis, or one row of them all."""
        dimensions = checked_dimensions(a, axis)
        a = self.dense(a)
        if axis is None or dimensions == 1:
            return _flat(a, shape_of(a))[None, :]
        return a if axis % 2 else a.T

    def sum(self, a: Value, axis: int | None = None) -> Value:
        if not checked_dimensions(a, axis):
            return a
        if is_constant(a):
            return settle(np.asarray(a.sum(axis)))
        return _reduced(self._sums(self._lines(a, axis), 1.0), a, axis)

    def _by_scalars(self, operation: Callable[["Algebra", Value], Value], a: Value) -> Value:
        """An operation that only scalar nodes can do."""
        return operation(self, a)

    def cumsum(self, a: Value, axis: int | None = None) -> Value:
        return self._by_scalars(lambda algebra, a: algebra._cumsum(a, axis), a)

    def _cumsum(self, a: Value, axis: int | None) -> Value:
        lines = self._lines(a, axis)
        if is_constant(a):
            return _accumulated(np.cumsum(lines, 1), a, axis)
        self.graph.expect(lines.size, 2 * lines.size)
        return _accumulated(
            self.graph.running_sums(lines.ravel(), lines.shape[1]).reshape(lines.shape), a, axis
        )

    def cumprod(self, a: Value, axis: int | None = None) -> Value:
        return self._by_scalars(lambda algebra, a: algebra._cumprod(a, axis), a)

    def _cumprod(self, a: Value, axis: int | None) -> Value:
        lines = self._lines(a, axis).copy()
        for j in range(1, lines.shape[1]):
            lines[:, j] = self.apply(Op.MULTIPLY, lines[:, j - 1], lines[:, j])
        return _accumulated(lines, a, axis)

    def reduce(self, op: Op, a: Value, empty: float, axis: int | None = None) -> Value:
        """The entries combined in pairs. Unlike a chain, the tree keeps the nodes' gradients short."""
        lines = self._lines(a, axis)
        while (width := lines.shape[1]) > 1:
            paired = width // 2 * 2
            pairs, odd = self.apply(op, lines[:, 0:paired:2], lines[:, 1:paired:2]), lines[:, paired:]
            lines = np.hstack([pairs, odd])
        return _reduced(lines[:, 0] if width else np.full(len(lines), empty), a, axis)

    def norm(self, a: Value, axis: int | None = None) -> Value:
        return self.apply(Op.SQRT, self.sum(self.apply(Op.SQUARE, a), axis))

    def logsumexp(self, a: Value, axis: int | None = None) -> Value:
        shift = self.reduce(Op.SHIFT, a, -math.inf, axis)  # the largest entry, so that nothing overflows
        beside = shift[:, None] if shape_of(shift) and axis != 0 and axis != -2 else shift
        total = self.sum(self.apply(Op.EXP, self.add([a, beside], [1.0, -1.0])), axis)
        return self.add([shift, self.apply(Op.LOG, total)], [1.0, 1.0])

    # Matrices.

    def matmul(self, a: Value, b: Value) -> Value:
        left, right = shape_of(a), shape_of(b)
        if not left or not right or left[-1] != right[0]:
            raise ValueError(f"the shapes {left} and {right} do not fit in a matrix product")
        shape = left[:-1] + right[1:]
        if is_sparse(a) and is_sparse(b):
            a, b = sp.csr_array(a), sp.csr_array(b)
            if min(np.diff(b.indptr)[a.indices].sum(dtype=float), math.prod(shape)) > self.graph.limit:
                raise TooLarge(f"the product passes the limit of {self.graph.limit:,} entries")
            return a @ b
        self.check_size(shape)
        if is_constant(a) and is_constant(b):
            return settle(np.asarray(a @ b))
        a, b = a if len(left) == 2 else a[None, :], b if len(right) == 2 else b[:, None]
        if is_constant(a):
            product = self._constant_times(a, b)
        elif is_constant(b):
            product = self._constant_times(b.T, a.T).T
        else:
            product = self._expression_times(a, b)
        return settle(product.reshape(shape))

    def _constant_times(self, matrix: Any, nodes: Indices) -> Indices:
        matrix = _by_rows(matrix)
        rows, width = matrix.columns, nodes.shape[1]
        self.graph.expect(rows * width, matrix.entries * width)
        # The product is built transposed, so that the matrix repeats whole for each column of nodes.
        indptr = np.concatenate([[0], np.cumsum(np.tile(np.diff(matrix.indptr), width))]).astype(np.int32)
        terms, weights = nodes.T[:, matrix.indices].ravel(), np.tile(matrix.data, width)
        return self.graph.sums(indptr, terms, weights, np.zeros(rows * width)).reshape(width, rows).T

    def _expression_times(self, a: Indices, b: Indices) -> Indices:
        (rows, inner), columns = a.shape, b.shape[1]
        self.graph.expect(rows * columns * inner, 3 * rows * columns * inner)
        cube = (rows, columns, inner)
        products = self.graph.apply_each(Op.MULTIPLY, _flat(a[:, None, :], cube), _flat(b.T, cube))
        return self._sums(products.reshape(rows * columns, inner), 1.0).reshape(rows, columns)

    def determinant(self, op: Op, a: Value) -> Value:
        """Op.DET or Op.LOGDET."""
        if len(shape_of(a)) != 2 or a.shape[0] != a.shape[1] or not a.shape[0]:
            raise ValueError(f"a square matrix is needed, but the shape is {shape_of(a)}")
        if is_constant(a):
            sign, logarithm = np.linalg.slogdet(self.dense(a))
            return float(np.linalg.det(self.dense(a)) if op is Op.DET else np.log(sign) + logarithm)
        if op is Op.DET and len(a) <= 2:  # written out, so that it is seen to be affine or quadratic
            diagonals = [self.reduce(Op.MULTIPLY, m.diagonal(), 1.0) for m in (a, a[::-1])]
            return self.add(diagonals, [1.0, -1.0]) if len(a) == 2 else a.item()
        return self._by_scalars(lambda algebra, a: algebra.graph.determinant(op, a.ravel().tolist()), a)

    def through(self, tape: Tape, a: Value) -> Value:
        """The tape's outputs, where its variables are the entries of a."""
        images = np.full(tape.size, -1, np.int32)
        images[: tape.n] = self.flat_nodes(a, shape_of(a))
        return tape.copy_to(self.graph, images)

    def as_nodes(self, entries: Indices) -> Indices:
        """The same expressions as scalar nodes of the graph."""
        return entries

    def quadratic_forms(self, size: int, rows: Indices, i: Indices, j: Indices, weights: Any) -> Value:
        """For each of `size` rows, Σ weight xᵢxⱼ over the terms of that row."""
        products = self.apply(Op.MULTIPLY, i.astype(np.int32), j.astype(np.int32))
        matrix = sp.csr_array((weights, (rows, np.arange(len(rows)))), shape=(size, len(rows)))
        return self.matmul(matrix, products)
