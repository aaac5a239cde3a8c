"""How a block reads the entries of earlier blocks, and hands derivatives back to them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Indices, Vector
from solver.autodiff import grids
from solver.lazy import sp

Shape = tuple[int, ...]
Arrays = Mapping[int, Any]  # one contiguous array for each block, by its number
ONE = np.ones((1, 1))


class Term(NamedTuple):
    """factor · a · b, broadcast, and not multiplied out until it has to be."""

    factor: float
    a: Vector = ONE
    b: Vector = ONE

    def merged(self, shape: Shape) -> Term:
        """The same with one array, which is of the full shape or ONE."""
        a, b = (self.b, self.a) if self.a is ONE else (self.a, self.b)
        if b is ONE and (a is ONE or a.shape == shape):
            return Term(self.factor, a)
        grids.multiply(product := np.empty(shape), a, b)
        return Term(self.factor, product)

    def times(self, other: Term) -> Term:
        """The product of two Terms that each have one array."""
        return Term(self.factor * other.factor, self.a, other.a)

    def array(self, shape: Shape) -> Vector:
        """Multiplied out, as a new array."""
        grids.combine(
            product := np.empty(shape), self.factor, self.merged(shape).a if self.factor else ONE, 0.0, ONE
        )
        return product


class Adjoints:
    """The derivatives by each block's entries, as a reverse sweep collects them.

    The first share of a block is only referred to, so most never take an array of their own.
    """

    def __init__(self, shapes: Mapping[int, Shape]) -> None:
        self._shapes = shapes
        self._shares: dict[int, Term] = {}
        self._sums: dict[int, Vector] = {}

    def offer(self, block: int, share: Term, shape: Shape) -> bool:
        """Take a share that covers the whole block, if it is the first."""
        if block in self._sums or block in self._shares:
            return False
        factor, a, _ = share.merged(shape)
        self._shares[block] = Term(factor, a if a is ONE else a.reshape(self._shapes[block]))
        return True

    def sum(self, block: int) -> Vector:
        """The array to add shares to."""
        if block not in self._sums:
            shape, first = self._shapes[block], self._shares.pop(block, None)
            self._sums[block] = np.zeros(shape) if first is None else first.array(shape)
        return self._sums[block]

    def take(self, block: int) -> Term | None:
        return Term(1.0, self._sums.pop(block)) if block in self._sums else self._shares.pop(block, None)


class Operand:
    """Constant data. The subclasses read from `sources`, and have a degree above 0."""

    sources: tuple[int, ...] = ()
    degree = 0

    def __init__(self, data: Any) -> None:
        self.data, self.shape = data, data.shape

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def read(self, arrays: Arrays) -> Any:
        return self.data

    def hand_back(self, share: Term, shape: Shape, adjoints: Adjoints) -> None:
        """Add the derivatives by this operand, which was broadcast to `shape`."""

    def jacobian(self, of_block: Callable[[int], sp.csr_array], shape: Shape) -> sp.csr_array:
        """A row for each entry, when broadcast to `shape`."""
        blocks = [of_block(source) for source in self.sources]
        ends = np.cumsum([block.shape[0] for block in blocks])
        rows = {
            source: np.arange(end - block.shape[0], end, dtype=np.int32)
            for source, block, end in zip(self.sources, blocks, ends, strict=True)
        }
        stacked = blocks[0] if len(blocks) == 1 else sp.csr_array(sp.vstack(blocks))
        return stacked[np.broadcast_to(self.read(rows), shape).ravel()]


class View(Operand):
    """Entries of one block at even steps, as slices, transposes and reshapes give."""

    def __init__(self, source: int, first: int, steps: Shape, shape: Shape, is_whole: bool) -> None:
        self.sources, self.first, self.steps, self.shape = (source,), first, steps, shape
        self.is_whole = is_whole  # all of the block, in its order

    def _of(self, array: Any) -> Any:
        width, (down, across) = array.itemsize, self.steps
        return np.ndarray(self.shape, array.dtype, array, self.first * width, (down * width, across * width))

    def read(self, arrays: Arrays) -> Any:
        return self._of(arrays[self.sources[0]])

    def hand_back(self, share: Term, shape: Shape, adjoints: Adjoints) -> None:
        if not (self.is_whole and shape == self.shape and adjoints.offer(self.sources[0], share, shape)):
            grids.add_product(self._of(adjoints.sum(self.sources[0])), *share, shape)

    def jacobian(self, of_block: Callable[[int], sp.csr_array], shape: Shape) -> sp.csr_array:
        if self.is_whole and shape == self.shape:
            return of_block(self.sources[0])
        return super().jacobian(of_block, shape)


class Gather(Operand):
    """Any entries of any blocks. For each source, `parts` has their places here and their places in it."""

    def __init__(self, parts: dict[int, tuple[Any, Indices]], shape: Shape) -> None:
        self.sources, self.parts, self.shape = tuple(parts), parts, shape

    def read(self, arrays: Arrays) -> Any:
        gathered = np.empty(self.size, arrays[self.sources[0]].dtype)
        for source, (here, there) in self.parts.items():
            gathered[here] = arrays[source].take(there)
        return gathered.reshape(self.shape)

    def hand_back(self, share: Term, shape: Shape, adjoints: Adjoints) -> None:
        grids.add_product(shares := np.zeros(self.shape), *share, shape)
        for source, (here, there) in self.parts.items():
            np.add.at(adjoints.sum(source).ravel(), there, shares.ravel()[here])
