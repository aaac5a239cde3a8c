"""The algebra that records each large operation as one array node.

A block's entries are numbered like nodes, from FIRST_ENTRY up, so that an expression is an int32 array still.
Small operations on scalar nodes go to the scalar graph.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from solver.arrays import Indices
from solver.autodiff.algebra import Algebra, Value, as_grid, checked_dimensions, is_constant, settle, shape_of
from solver.autodiff.array_nodes.block import Block
from solver.autodiff.array_nodes.entrywise import Entrywise
from solver.autodiff.array_nodes.estimates import Estimates
from solver.autodiff.array_nodes.linear import Combination, Total
from solver.autodiff.array_nodes.operands import ONE, Gather, Operand, Shape, Term, View
from solver.autodiff.array_nodes.product import Product
from solver.autodiff.array_nodes.scalars import Scalars
from solver.autodiff.array_nodes.sweeps import SMALL_PARTS, VARIABLES, ArrayTape, ancestors, replay
from solver.autodiff.fold import fold
from solver.autodiff.graph import Graph, TooLarge
from solver.autodiff.operations import Op
from solver.autodiff.tape import Tape
from solver.lazy import sp

FIRST_ENTRY = 2**30
LARGE = 4096  # the terms of an operation that becomes an array node
TERMS_PER_BLOCK = 8000  # with fewer terms on average, the blocks are expanded to scalar nodes
SPARSE_DATA = 0.1  # the share of nonzeros below which a dense matrix is multiplied as a sparse one
SAMPLED_ROWS = 100  # from which a matrix's density is estimated


class ArrayAlgebra(Algebra):
    """`limit` bounds the entries of an array, and of all blocks together."""

    def __init__(self, graph: Graph, limit: int) -> None:
        super().__init__(graph, limit)
        self._blocks: dict[int, Block] = {}
        self._firsts = [0, graph.n, FIRST_ENTRY]  # the number of each block's first entry, and of the next
        self._small_parts: dict[int, int] = {}  # the place in their block of the nodes that blocks read

    # Blocks and operands.

    def _is_large(self, terms: float, *values: Value) -> bool:
        """Whether an operation of so many terms on these values makes a block."""
        expressions = [value for value in values if not is_constant(value)]
        if terms == 0 or not expressions:
            return False
        return terms >= LARGE or (bool(self._blocks) and any(map(_in_blocks, expressions)))

    def _record(self, block: Block, shape: Shape) -> Value:
        self.graph.tick()
        first, end = self._firsts[-1], self._firsts[-1] + block.size
        if end - FIRST_ENTRY > self.limit:
            raise TooLarge(f"the expressions pass the limit of {self.limit:,} entries")
        block.origin, self._blocks[len(self._firsts) - 1] = self.graph.origin, block
        self._firsts.append(end)
        return settle(np.arange(first, end, dtype=np.int32).reshape(shape))

    def _operand(self, a: Value) -> Operand:
        if is_constant(a):
            return Operand(as_grid(self.dense(a)))
        entries = as_grid(a)
        lowest, highest = np.searchsorted(self._firsts, [entries.min(), entries.max()], "right") - 1
        operand = self._view(entries, int(lowest)) if lowest == highest != SMALL_PARTS else None
        operand = operand or self._gather(entries)
        degrees = [self._blocks[source].degree if source > SMALL_PARTS else 1 for source in operand.sources]
        if SMALL_PARTS in operand.sources:
            degrees.append(self.graph.degrees(entries[entries < FIRST_ENTRY]).max())
        operand.degree = int(max(degrees))
        return operand

    def _view(self, entries: Indices, source: int) -> Operand | None:
        (rows, columns), corner = entries.shape, int(entries[0, 0])
        down, across = (
            int(entries[min(1, rows - 1), 0]) - corner,
            int(entries[0, min(1, columns - 1)]) - corner,
        )
        if (np.diff(entries[:, 0]) != down).any() or (np.diff(entries) != across).any():
            return None
        first, end = self._firsts[source : source + 2]
        in_order = (columns == 1 or across == 1) and (rows == 1 or down == columns)
        return View(
            source, corner - first, (down, across), entries.shape, in_order and entries.size == end - first
        )

    def _gather(self, entries: Indices) -> Operand:
        flat, parts = entries.ravel(), {}
        sources = np.searchsorted(self._firsts, flat, "right") - 1
        order = np.argsort(sources, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(sources[order])) + 1):
            source, here = int(sources[group[0]]), group if len(group) < len(flat) else slice(None)
            if source == SMALL_PARTS:
                known = self._small_parts
                places = np.array([known.setdefault(node, len(known)) for node in flat[here].tolist()])
            else:
                places = flat[here].astype(np.intp) - self._firsts[source]
            parts[source] = here, places
        return Gather(parts, entries.shape)

    def _block_of(self, operand: Operand) -> Block | None:
        """The block that the operand is the whole of, in the same shape."""
        block = (
            self._blocks.get(operand.sources[0]) if isinstance(operand, View) and operand.is_whole else None
        )
        return block if block is not None and block.shape == operand.shape else None

    def _entries(self, operand: Operand, shape: Shape) -> Value:
        numbers = {
            s: np.arange(*self._firsts[s : s + 2], dtype=np.int32)
            for s in operand.sources
            if s != SMALL_PARTS
        }
        numbers[SMALL_PARTS] = np.array(list(self._small_parts), np.int32)
        return settle(np.array(operand.read(numbers)).reshape(shape))

    def _are_squares(self, operands: list[Operand]) -> bool:
        sources = [source for operand in operands for source in operand.sources]
        return all(source in self._blocks and self._blocks[source].is_squares for source in sources)

    # The operations.

    def nodes(self, a: Value) -> Value:
        if is_constant(a) and shape_of(a) and math.prod(a.shape) >= LARGE:
            return self._combination([], [], self.dense(a), a.shape)
        return super().nodes(a)

    def add(self, terms: Sequence[Value], signs: Sequence[float]) -> Value:
        if not self._blocks and all(type(term) in (int, float) for term in terms):
            return super().add(terms, signs)
        shape = self.broadcast(*terms)
        if not self._is_large(math.prod(shape), *terms):
            return super().add(terms, signs)
        pairs = list(zip(terms, signs, strict=True))
        constants = [(term, sign) for term, sign in pairs if is_constant(term)]
        constant = super().add(
            [0.0, *(term for term, _ in constants)], [1.0, *(sign for _, sign in constants)]
        )
        varying = [(term, sign) for term, sign in pairs if not is_constant(term)]
        if small := [pair for pair in varying if type(pair[0]) is int and pair[0] < FIRST_ENTRY]:
            varying = [pair for pair in varying if type(pair[0]) is not int or pair[0] >= FIRST_ENTRY]
            varying.append((super().add(*zip(*small, strict=True)), 1.0))
        return self._combination(
            [term for term, _ in varying], [sign for _, sign in varying], constant, shape
        )

    def _combination(self, terms: list[Value], weights: list[Value], constant: Value, shape: Shape) -> Value:
        operands, factors = [], []
        for term, weight in zip(terms, weights, strict=True):
            if not np.any(weight):
                continue
            operand, weight = self._operand(term), as_grid(weight)
            factor = Term(weight.item()) if weight.size == 1 else Term(1.0, weight)
            inner = self._block_of(operand)
            if isinstance(inner, Combination) and len(inner.operands) == 1 and not inner.has_constant:
                own = inner.weights[0]
                if own.a is ONE or factor.a is ONE:  # a multiple of a multiple
                    operand, factor = (
                        inner.operands[0],
                        Term(own.factor * factor.factor, factor.a if own.a is ONE else own.a),
                    )
            operands.append(operand)
            factors.append(factor)
        if terms and not operands:
            return settle(np.array(np.broadcast_to(constant, shape), float))
        block = Combination(operands, factors, as_grid(constant), _grid(shape))
        block.is_squares = self._are_squares(operands) and all(
            np.min(array * factor) >= 0 for factor, array, _ in [*factors, Term(1.0, block.constant)]
        )
        return self._record(block, shape)

    def apply(self, op: Op, a: Value, b: Value = 0.0) -> Value:
        if not self._blocks and type(a) in (int, float) and type(b) in (int, float):
            return super().apply(op, a, b)
        shape = () if is_constant(a) and is_constant(b) else self.broadcast(a, b)
        if not self._is_large(math.prod(shape), a, b):
            return super().apply(op, a, b)
        if op in (Op.MULTIPLY, Op.MAXIMUM, Op.MINIMUM) and is_constant(a):
            a, b = b, a
        if is_constant(b):
            b = self.dense(b)
            if op in (Op.MULTIPLY, Op.DIVIDE, Op.GATE):
                weight = b if op is Op.MULTIPLY else np.divide(1.0, b) if op is Op.DIVIDE else 1.0 * (b != 0)
                return self._combination([a], [weight], 0.0, shape)
            op = Op.POWER if op is Op.RAISE else op
            if op is Op.POWER and shape_of(a) == shape and np.ptp(b) == 0:
                if (b := float(np.max(b))) in (0, 1):
                    return a if b else settle(np.ones(shape))
                op = {2.0: Op.SQUARE, 0.5: Op.SQRT}.get(b, op)
        elif op is Op.MULTIPLY and np.array_equal(a, b):
            op, b = Op.SQUARE, 0.0
        left = self._operand(a)
        if op is Op.SQRT and self._are_squares([left]):
            op = Op.NORM
        if op is Op.SQUARE and isinstance(inner := self._block_of(left), Entrywise):
            if inner.op is Op.NORM:
                return self._entries(inner.operands[0], shape)
            left = inner.operands[0] if inner.op is Op.ABS else left
        return self._record(Entrywise(op, left, self._operand(b), _grid(shape)), shape)

    def sum(self, a: Value, axis: int | None = None) -> Value:
        if not shape_of(a) or not self._is_large(a.size, a):
            return super().sum(a, axis)
        shape = () if checked_dimensions(a, axis) == 1 or axis is None else (a.shape[1 - axis % 2],)
        grid = (1, 1) if not shape else (shape[0], 1) if axis in (1, -1) else (1, shape[0])
        block = Total([self._operand(a)], grid)
        block.is_squares = self._are_squares(block.operands)
        return self._record(block, shape)

    def matmul(self, a: Value, b: Value) -> Value:
        left, right = shape_of(a), shape_of(b)
        if not left or not right or left[-1] != right[0] or 0 in left + right:
            return super().matmul(a, b)
        shape = left[:-1] + right[1:]
        terms = min(a.size * math.prod(right[1:]), b.size * math.prod(left[:-1]))
        if not self._is_large(max(terms, 1), a, b):
            return super().matmul(a, b)
        self.check_size(shape)
        a, b = a if len(left) == 2 else a[None, :], b if len(right) == 2 else b[:, None]
        if turned := is_constant(b):
            a, b = b.T, a.T
        block = Product(Operand(_as_factor(a)) if is_constant(a) else self._operand(a), self._operand(b))
        entries = self._record(block, block.shape)
        return settle((entries.T if turned else entries).reshape(shape))

    def through(self, tape: Tape, a: Value) -> Value:
        if not self._is_large(1, a):
            return super().through(tape, a)
        return self._record(Scalars(tape, self._operand(a)), (tape.m,))

    def _by_scalars(self, operation: Callable[[Algebra, Value], Value], a: Value) -> Value:
        """As a tape on the entries of a, unless they are scalar nodes anyway."""
        if not shape_of(a) or not self._is_large(min(a.size, 1), a):
            return super()._by_scalars(operation, a)
        graph, entries = Graph(a.size, self.graph.limit), np.arange(a.size, dtype=np.int32)
        graph.origin = self.graph.origin
        nodes = np.array(operation(Algebra(graph), entries.reshape(a.shape)), np.int32)
        return settle(self.through(Tape(graph, nodes.ravel()), a).reshape(nodes.shape))

    # The end of the building.

    def as_nodes(self, entries: Indices) -> Indices:
        if not self._blocks or not _in_blocks(entries):
            return entries
        operand = self._operand(entries)
        made = {
            VARIABLES: np.arange(self.graph.n, dtype=np.int32),
            SMALL_PARTS: np.array(list(self._small_parts), np.int32),
        }
        return replay(self._blocks, operand, Algebra(self.graph, self.limit), made).ravel()

    def as_tape(self, entry: int) -> ArrayTape | None:
        """None where scalar nodes serve better, as when most blocks are tiny."""
        if entry < FIRST_ENTRY:
            return None
        output = self._operand(entry)
        needed = ancestors(self._blocks, output.sources)
        blocks = {SMALL_PARTS: self._small_block()} if SMALL_PARTS in needed else {}
        blocks |= {number: self._blocks[number] for number in needed if number > SMALL_PARTS}
        tape = ArrayTape(self.graph.n, blocks, output)
        return (
            None if Estimates(tape).terms < min(TERMS_PER_BLOCK * len(blocks), self.graph.limit / 4) else tape
        )

    def _small_block(self) -> Block:
        """The scalar nodes that blocks read, as a tape on just the variables that they need."""
        tape = Tape(*fold(self.graph, np.array(list(self._small_parts), np.int32)))
        used = np.unique(np.concatenate([[0], tape.children, tape.outputs])).astype(np.int32)
        used = used[used < tape.n]
        graph, places = Graph(len(used), self.graph.limit), np.zeros(tape.n, np.int32)
        places[used] = np.arange(len(used))
        return Scalars(Tape(graph, Algebra(graph).through(tape, places)), self._operand(used))


def _in_blocks(a: Value) -> bool:
    return (a if type(a) is int else a.max(initial=0)) >= FIRST_ENTRY


def _grid(shape: Shape) -> Shape:
    return (1, 1, *shape)[-2:]


def _as_factor(data: Any) -> Any:
    """Data as the left side of a product: sparse if it is mostly zeros, and else not copied."""
    if isinstance(data, np.ndarray):
        sample = data[:: max(1, len(data) // SAMPLED_ROWS)]
        if np.count_nonzero(sample) >= SPARSE_DATA * sample.size:
            return data if data.flags.forc else np.ascontiguousarray(data)
    matrix = sp.csr_array(data, copy=True)
    matrix.eliminate_zeros()
    return matrix
