"""The rules of `forms` on blocks, each of which has one form that holds of all its entries."""

from functools import reduce
from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.autodiff.array_nodes.block import Block
from solver.autodiff.array_nodes.entrywise import Entrywise
from solver.autodiff.array_nodes.linear import Combination, Total
from solver.autodiff.array_nodes.operands import Gather, Operand, View
from solver.autodiff.array_nodes.product import Product
from solver.autodiff.array_nodes.scalars import Scalars
from solver.autodiff.array_nodes.sweeps import VARIABLES, ArrayTape
from solver.autodiff.forms import Forms, added, applied, constant, either, scaled, unknown, variable

Form = dict[str, Any]  # the struct of forms.pxd
NAMELESS = -1


class BlockForms:
    def __init__(self, tape: ArrayTape, lo: Vector, hi: Vector) -> None:
        self._tape, self._lo, self._hi = tape, lo, hi
        self._names: dict[Any, int] = {}
        self._forms: dict[int, Form] = {}
        self._of_tapes: dict[int, Forms] = {}
        for number, block in tape.blocks.items():
            if isinstance(block, Scalars):
                self._of_tapes[number] = self._of_tape(block)
            else:
                self._forms[number] = self._of_block(block)

    def of(self, operand: Operand) -> Form:
        if not operand.sources:
            return constant(*_range(operand.data))
        parts = operand.parts if isinstance(operand, Gather) else {}
        form = reduce(either, (self._of_part(operand, source, parts) for source in operand.sources))
        if isinstance(operand, View):
            block = self._tape.blocks.get(operand.sources[0])
            keeps_name = block is not None and operand.is_whole and operand.shape == block.shape
            if not (keeps_name and form["name"] != NAMELESS):
                key = operand.sources, operand.first, operand.steps, operand.shape
                return {**either(form, form), "name": self._names.setdefault(key, len(self._names))}
            return form
        return either(form, form)

    def _of_part(self, operand: Operand, source: int, parts: dict[int, Any]) -> Form:
        if source in self._forms:
            return self._forms[source]
        size = self._tape.n if source == VARIABLES else self._tape.blocks[source].size
        places = parts[source][1] if parts else operand.read({source: np.arange(size)}).ravel()
        if source == VARIABLES:
            return variable(NAMELESS, self._lo[places].min(), self._hi[places].max())
        forms = self._of_tapes[source]
        return unknown(NAMELESS) if forms.products.any() else forms.of_outputs(places)

    def _of_tape(self, block: Scalars) -> Forms:
        (operand,) = block.operands
        if operand.sources == (VARIABLES,):
            lo, hi = (operand.read({VARIABLES: side}).flatten() for side in (self._lo, self._hi))
            return Forms(block.tape, lo, hi).sweep()
        forms = Forms(block.tape, *np.zeros((2, block.tape.n)))
        forms.set_variables(self.of(operand))
        return forms.sweep()

    def _of_block(self, block: Block) -> Form:
        if isinstance(block, Entrywise):
            return applied(block.op, self.of(block.operands[0]), self.of(block.operands[1]), NAMELESS)
        if isinstance(block, Combination):
            terms = zip(block.operands, block.weights, strict=True)
            forms = (scaled(self.of(a), *_range(np.multiply(_range(w.a), w.factor))) for a, w in terms)
            return reduce(added, forms, constant(*_range(block.constant)))
        form = self.of(block.operands[-1])
        if isinstance(block, Total):
            count = block.operands[0].size / block.size
            return either(*[scaled(form, count, count)] * 2)
        assert isinstance(block, Product)
        if block.is_curved:
            return unknown(NAMELESS)
        data = block.operands[0].data
        if form["convex"] and form["concave"] and _range(data[:1])[0] < 0 < _range(data[:1])[1]:
            return scaled(form, -np.inf, np.inf)  # which saves a pass over the data
        low, high = _range(data)
        sums = scaled(form, min(low, 0) * data.shape[1], max(high, 0) * data.shape[1])
        return either(sums, sums)


def _range(data: Any) -> tuple[float, float]:
    return float(np.min(data)), float(np.max(data))
