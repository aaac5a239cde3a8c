"""An objective whose arrays are whole."""

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from solver.arrays import Vector
from solver.autodiff.algebra import Algebra
from solver.autodiff.functions import WORK_EACH_TIME, WORK_ONCE, GraphObjective, Setting
from solver.autodiff.graph import Graph, TooLarge
from solver.autodiff.hessian import Hessian
from solver.autodiff.tape import Tape
from solver.autodiff.whole.gram import ArrayHessian
from solver.autodiff.whole.product import Product
from solver.autodiff.whole.sweeps import ArrayTape
from solver.model.objective import VectorFunction, Work

FEW_TERMS = 300_000  # up to which the Hessian is faster from scalar nodes, whose plan is exact
MOST_TERMS_AS_SCALARS = 5_000_000  # of an objective that is taken apart for its residuals


class ArrayObjective(GraphObjective):
    tape: ArrayTape  # type: ignore[assignment]

    def __init__(self, tape: ArrayTape, setting: Setting) -> None:
        super().__init__(tape, setting)  # type: ignore[arg-type]

    @cached_property
    def _hessian(self) -> ArrayHessian | Hessian | None:  # type: ignore[override]
        with suppress(TooLarge):
            on_blas = any(
                isinstance(block, Product) and block.is_dense for block in self.tape.blocks.values()
            )
            if self.tape.edges <= FEW_TERMS and not on_blas:
                return Hessian(Tape(*self._folded()), self._entry_limit(), WORK_EACH_TIME)
            return ArrayHessian(self.tape, self.setting.limit).plan() if self._may_be_formed() else None
        return None

    def _may_be_formed(self) -> bool:
        _, _, work, entries = self.tape.work()
        return work <= WORK_ONCE and entries <= self._entry_limit()

    def work(self) -> Work:
        with self._turn:
            return super().work() if self._may_be_formed() else super().work()._replace(hessian=math.inf)

    def constant_hessian(self) -> Any:
        with suppress(TooLarge):
            if self._may_be_formed():
                return ArrayHessian(self.tape, self.setting.limit).once(np.zeros(self.n))
        return None

    def _explanation(self, x: Vector) -> str | None:
        with self._turn:
            return self.tape.explain(x, self.setting.describe)

    def as_node(self, graph: Graph) -> int:
        return int(self.tape.replay(self.tape.output, Algebra(graph)).item())

    def sum_of_squares(self) -> VectorFunction | None:
        has_squares = any(block.is_squares for block in self.tape.blocks.values())
        return super().sum_of_squares() if has_squares and self.tape.edges <= MOST_TERMS_AS_SCALARS else None
