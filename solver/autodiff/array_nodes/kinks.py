"""Where the kinks of an array tape are."""

from collections.abc import Iterator

import numpy as np

from solver.autodiff.array_nodes.entrywise import Entrywise
from solver.autodiff.array_nodes.linear import Combination
from solver.autodiff.array_nodes.operands import Gather, Operand
from solver.autodiff.array_nodes.scalars import Scalars
from solver.autodiff.array_nodes.sweeps import ArrayTape
from solver.autodiff.operations import Op

KINKS = (Op.ABS, Op.MINIMUM, Op.MAXIMUM)


def terms_of(tape: ArrayTape) -> Iterator[tuple[Operand, float]]:
    """The scalars that f adds up, each with its weight."""
    waiting = [(tape.output, 1.0)]
    while waiting:
        operand, weight = waiting.pop()
        block = tape.blocks.get(operand.sources[0])
        if isinstance(block, Combination) and block.size == 1:
            waiting += [(a, weight * w.factor) for a, w in zip(block.operands, block.weights, strict=True)]
            yield Operand(block.constant), weight
        else:
            yield operand, weight


class Kinked:
    """Finds which operands depend on a kink, other than one that a power smooths, as in max(a, 0)²."""

    def __init__(self, tape: ArrayTape) -> None:
        self._blocks = tape.blocks
        self._below: set[int] = set()  # the blocks that read from kinks
        for number, block in tape.blocks.items():
            smooths = isinstance(block, Entrywise) and (
                block.op is Op.SQUARE or (block.op is Op.POWER and block.operands[1].data.min() > 1)
            )
            if any(self.holds(operand, smooths) for operand in block.operands):
                self._below.add(number)

    def holds(self, operand: Operand, smoothed: bool = False) -> bool:
        return any(
            source in self._below or self._is_kink(operand, source, smoothed) for source in operand.sources
        )

    def _is_kink(self, operand: Operand, source: int, smoothed: bool) -> bool:
        block = self._blocks.get(source)
        if isinstance(block, Scalars) and block.tape.has_kinks:
            places = operand.parts[source][1] if isinstance(operand, Gather) else slice(None)
            return bool(
                np.isin(block.tape.ops[block.tape.dependencies(block.tape.outputs[places])], KINKS).any()
            )
        if isinstance(block, Entrywise) and block.op in KINKS:
            other = block.operands[1]
            return not (smoothed and not other.sources and not other.data.any())
        return False
