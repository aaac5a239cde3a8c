"""The sweeps over the blocks. As on a scalar tape, each is kept until x changes."""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Indices, Vector
from solver.autodiff.algebra import Algebra, Value
from solver.autodiff.array_nodes.block import Block, Shares
from solver.autodiff.array_nodes.operands import ONE, Adjoints, Operand, Term
from solver.autodiff.faults import Describe

VARIABLES, SMALL_PARTS = 0, 1  # the numbers of the first two blocks
NOTHING, EVALUATED, REVERSED, WEIGHED = range(4)


def ancestors(blocks: Mapping[int, Block], numbers: Collection[int], ends: Collection[int] = ()) -> list[int]:
    """These blocks and all that they read from, in order. The search does not go on below `ends`."""
    found, waiting = set(numbers), list(numbers)
    while waiting:
        if (number := waiting.pop()) in blocks and number not in ends:
            sources = {source for operand in blocks[number].operands for source in operand.sources}
            waiting += sources - found
            found |= sources
    return sorted(found)


def replay(blocks: Mapping[int, Block], operand: Operand, algebra: Algebra, made: dict[int, Any]) -> Indices:
    """The operand, made again by another algebra. `made` has the blocks that are done, and grows."""
    for number in ancestors(blocks, operand.sources, made):
        if number not in made:
            block = blocks[number]
            algebra.graph.origin = block.origin
            nodes = algebra.nodes(block.replay(algebra, [each.read(made) for each in block.operands]))
            made[number] = np.ascontiguousarray(np.broadcast_to(np.ravel(nodes), block.size), np.int32)
    algebra.graph.origin = -1
    return np.array(operand.read(made))


class ArrayTape:
    """f as a function of n variables: the one entry `output` of the `blocks`, which are in order."""

    m = 1

    def __init__(self, n: int, blocks: dict[int, Block], output: Operand) -> None:
        self.n, self.blocks, self.output, self.degree = n, blocks, output, output.degree
        self.has_kinks = any(block.has_kinks for block in blocks.values())
        self.weighed: list[Block] = []  # the blocks whose second derivatives count at the last point
        self._shapes = {VARIABLES: (1, n), **{number: block.shape for number, block in blocks.items()}}
        self._values: dict[int, Vector] = {VARIABLES: np.empty((1, n))}
        self._stage, self._is_steep = NOTHING, False
        self._adjoints: dict[int, Term] = {}  # of the curved blocks
        bent = {s for block in blocks.values() if block.is_curved for a in block.operands for s in a.sources}
        self._moving = [number for number in ancestors(blocks, bent) if number != VARIABLES]

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return ArrayTape, (self.n, self.blocks, self.output)

    def ancestors(self, number: int, ends: Collection[int]) -> list[int]:
        return ancestors(self.blocks, [number], ends)

    def first_output(self, x: Vector) -> float:
        values = self._values
        if self._stage < EVALUATED or not np.array_equal(x, values[VARIABLES][0]):
            self._stage, values[VARIABLES][0] = NOTHING, x
            with np.errstate(all="ignore"):
                for number, block in self.blocks.items():
                    values[number] = block.evaluate([operand.read(values) for operand in block.operands])
            self._stage = EVALUATED
        return self.output.read(values).item()

    def entries(self, operand: Operand) -> Vector:
        """Its values at the last point."""
        return np.ravel(operand.read(self._values))

    def _sweep_back(self, shares_of: Callable[[int, Block, Term | None], Shares], seed: float) -> Vector:
        adjoints = Adjoints(self._shapes)
        if seed:
            self.output.hand_back(Term(seed), ONE.shape, adjoints)
        with np.errstate(all="ignore"):
            for number, block in reversed(self.blocks.items()):
                for k, share, shape in shares_of(number, block, adjoints.take(number)):
                    block.operands[k].hand_back(share, shape, adjoints)
        return adjoints.sum(VARIABLES)[0]

    def _pull(self, number: int, block: Block, adjoint: Term | None) -> Shares:
        if adjoint is None:
            return ()
        if block.is_curved:
            self._adjoints[number] = adjoint
        return block.pull(adjoint)

    def _reverse(self, x: Vector) -> None:
        self.first_output(x)
        if self._stage < REVERSED:
            with np.errstate(all="ignore"):
                self._is_steep = any([block.linearize() for block in self.blocks.values()])  # noqa: C419
            self._adjoints.clear()
            self._gradient, self._stage = self._sweep_back(self._pull, 1.0), REVERSED

    def gradient(self, x: Vector) -> Vector:
        self._reverse(x)
        return self._gradient.copy()

    def _weigh(self) -> None:
        self.weighed = [self.blocks[number] for number in self._adjoints]
        for number, adjoint in self._adjoints.items():
            self.blocks[number].weigh(adjoint)

    def weigh(self, x: Vector) -> None:
        """Prepare the blocks' second derivatives."""
        self._reverse(x)
        if self._stage < WEIGHED:
            self._weigh()
            self._stage = WEIGHED

    def make_generic(self) -> None:
        """Prepare the blocks' second derivatives with random values, to find the Hessian's pattern."""
        random, self._stage = np.random.default_rng(0), NOTHING
        for block in self.blocks.values():
            block.make_generic(random)
        self._adjoints = {
            number: Term(1.0, random.uniform(1, 2, self.blocks[number].shape))
            for number in self.differentiated
            if self.blocks[number].is_curved
        }
        self._weigh()

    @cached_property
    def differentiated(self) -> list[int]:
        """The blocks that f's derivatives pass through."""
        reached = set(self.output.sources)
        for number, block in reversed(self.blocks.items()):
            if number in reached:
                reached.update(source for k in block.varying for source in block.operands[k].sources)
        return [number for number in self.blocks if number in reached]

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        self.weigh(x)
        return self._hessian_product(v)

    def _hessian_product(self, v: Vector) -> Vector:
        tangents = {VARIABLES: np.ascontiguousarray(v, float).reshape(1, self.n)}

        def along(block: Block) -> list[Any]:
            return [operand.read(tangents) if operand.sources else None for operand in block.operands]

        def shares_of(number: int, block: Block, adjoint: Term | None) -> Shares:
            if number in self._adjoints:
                yield from block.bend(along(block))
            if adjoint is not None:
                yield from block.pull(adjoint)

        with np.errstate(all="ignore"):
            for number in self._moving:
                tangents[number] = np.ascontiguousarray(self.blocks[number].push(along(self.blocks[number])))
        return self._sweep_back(shares_of, 0.0)

    def _trace(self, used: dict[int, Vector]) -> Vector:
        """NaN for the variables below an infinite slope. `used` gets each block's adjoint, 0 where unused."""
        random = np.random.default_rng(0)

        def shares_of(number: int, block: Block, adjoint: Term | None) -> Shares:
            if adjoint is not None:
                used[number] = adjoint.a
                yield from block.trace(adjoint, random)

        return self._sweep_back(shares_of, 1.0)

    def singular_variables(self) -> NDArray[np.bool_] | None:
        """A mask of the variables that act through an infinite slope at the last gradient, if any do."""
        if not self._is_steep:
            return None
        mask = np.isnan(self._trace({}))
        self._is_steep = bool(mask.any())
        return mask if self._is_steep else None

    def explain(self, x: Vector, describe: Describe) -> str | None:
        used: dict[int, Vector] = {}
        slopes = bool(np.isfinite(self.first_output(x)))
        self._reverse(x)
        self._trace(used)
        with np.errstate(all="ignore"):
            faults = (self.blocks[number].explain(used[number], describe, slopes) for number in sorted(used))
            return next(filter(None, faults), None)

    def replay(self, terms: Collection[tuple[Operand, float]], algebra: Algebra) -> Value:
        """The weighted sum of some scalars, made again by another algebra."""
        made = {VARIABLES: np.arange(self.n, dtype=np.int32)}
        values = [replay(self.blocks, operand, algebra, made).item() for operand, _ in terms]
        return algebra.add(values, [weight for _, weight in terms])

    def generic_column(self, j: int) -> Vector:
        """Column j of the Hessian, after `make_generic`."""
        return self._hessian_product(np.bincount([j], minlength=self.n).astype(float))
