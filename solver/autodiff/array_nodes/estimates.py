"""What an array tape's derivatives cost, from the blocks' shapes alone."""

from functools import cached_property

from solver.autodiff.array_nodes.block import Cost
from solver.autodiff.array_nodes.sweeps import VARIABLES, ArrayTape
from solver.autodiff.dense_block import LEAST_DENSITY, LEAST_SIDE
from solver.autodiff.sampling import MANY_ENTRIES, sampled_entries
from solver.constants import DENSE_SPEEDUP
from solver.model.objective import Work

CALL = 3000  # what a Python step costs, in multiplications
SPARSE_PRODUCT = 4  # what a multiplication costs in a product of two sparse matrices
PER_ENTRY = 40  # the cost of assembling one entry of the Hessian, in multiplications


class Estimates:
    def __init__(self, tape: ArrayTape) -> None:
        self._tape = tape
        self._costs: dict[int, Cost] = {}
        self._supports = {VARIABLES: float(tape.n)}  # at most how many variables a block depends on
        self._after_data: set[int] = set()  # the blocks whose Jacobians are made of rows of dense data
        lengths = {VARIABLES: 1.0}
        for number, block in tape.blocks.items():
            each = [max((lengths[source] for source in a.sources), default=0.0) for a in block.operands]
            reaches = (
                min(length * a.size, sum(self._supports[source] for source in a.sources))
                for length, a in zip(each, block.operands, strict=True)
            )
            self._costs[number], self._supports[number] = block.cost(each), min(tape.n, sum(reaches))
            lengths[number] = min(self._costs[number].length, self._supports[number])
            if block.dense_data is not None or any(
                self._after_data.intersection(a.sources) for a in block.operands
            ):
                self._after_data.add(number)
        self.terms = int(sum(cost.terms for cost in self._costs.values()))  # the edges of a scalar tape

    @cached_property
    def work(self) -> Work:
        tape = self._tape
        sweep = sum(cost.sweep + CALL for cost in self._costs.values())
        calls = sum(cost.calls for cost in self._costs.values())
        forming, entries, is_sparse, is_banded = 0.0, 0.0, True, False
        for number in tape.differentiated:
            outer, support = self._costs[number].outer, self._supports[number]
            share = 0 if number in self._after_data else LEAST_DENSITY
            is_dense = outer >= tape.blocks[number].size * max(LEAST_SIDE, share * support) ** 2
            forming += outer / DENSE_SPEEDUP if is_dense else outer * SPARSE_PRODUCT
            entries, is_sparse = entries + min(outer, support**2), is_sparse and not is_dense
        entries = min(entries, float(tape.n) ** 2)
        if is_sparse and entries > MANY_ENTRIES:
            tape.make_generic()
            entries, is_banded = sampled_entries(tape.generic_column, tape.n, entries)
        forming += PER_ENTRY * (entries + CALL * len(tape.blocks)) + 4 * sweep
        return Work(2 * (sweep + calls), 2 * sweep, forming, entries, is_banded)
