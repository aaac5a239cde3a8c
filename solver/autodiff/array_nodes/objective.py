"""An objective on a tape of array nodes."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Indices, Vector
from solver.autodiff.algebra import Algebra, Value
from solver.autodiff.array_nodes.convexity import BlockForms
from solver.autodiff.array_nodes.estimates import Estimates
from solver.autodiff.array_nodes.gram import ArrayHessian
from solver.autodiff.array_nodes.kinks import Kinked, terms_of
from solver.autodiff.array_nodes.linear import Total
from solver.autodiff.array_nodes.product import Product
from solver.autodiff.array_nodes.sweeps import ArrayTape
from solver.autodiff.convexity import proves_convex
from solver.autodiff.fold import fold
from solver.autodiff.functions import WORK_EACH_TIME, WORK_ONCE, GraphObjective, Setting
from solver.autodiff.graph import Graph, TooLarge
from solver.autodiff.hessian import Hessian
from solver.autodiff.tape import Tape
from solver.model.objective import Summands, VectorFunction, Work

FEW_TERMS = 300_000  # up to which the Hessian is faster from scalar nodes, whose plan is exact
# Limits on an objective that is expanded to scalar nodes: for its residuals, and for a proof of convexity.
MOST_TERMS_AS_SCALARS = 5_000_000
MOST_TERMS_FOR_A_PROOF = 500_000


class ArrayObjective(GraphObjective):
    tape: ArrayTape  # type: ignore[assignment]

    def __init__(self, tape: ArrayTape, setting: Setting) -> None:
        super().__init__(tape, setting)  # type: ignore[arg-type]
        self._estimates = Estimates(tape)

    @property
    def terms(self) -> int:
        return self._estimates.terms

    def _estimated_work(self) -> Work:
        work = self._estimates.work
        is_formed = work.hessian <= WORK_ONCE and work.entries <= self._entry_limit()
        return work if is_formed else work._replace(hessian=math.inf)

    @cached_property
    def _hessian(self) -> ArrayHessian | Hessian | None:  # type: ignore[override]
        with suppress(TooLarge):
            on_blas = any(
                isinstance(block, Product) and block.is_dense for block in self.tape.blocks.values()
            )
            if self.terms <= FEW_TERMS and not on_blas:
                return Hessian(Tape(*self._folded()), self._entry_limit(), WORK_EACH_TIME)
            return ArrayHessian(self.tape, self.setting.limit).plan() if self._may_be_formed() else None
        return None

    def _may_be_formed(self) -> bool:
        return self._estimated_work().hessian < math.inf

    def constant_hessian(self) -> Any:
        with suppress(TooLarge):
            if self._may_be_formed():
                return ArrayHessian(self.tape, self.setting.limit).once(np.zeros(self.n))
        return None

    def _explanation(self, x: Vector) -> str | None:
        with self._turn:
            return self.tape.explain(x, self.setting.describe)

    def switches(self, x: Vector) -> tuple[Vector, Indices]:
        with self._turn, np.errstate(all="ignore"):
            self.tape.first_output(x)
            values, origins = zip(*(block.switches() for block in self.tape.blocks.values()), strict=True)
        return np.concatenate(values), np.concatenate(origins)

    def summands(self, x: Vector) -> Summands:
        nonlinear, linear = [np.zeros(0)], [np.zeros(0)]
        with self._turn:
            self.tape.first_output(x)
            for term, weight in terms_of(self.tape):
                block = self.tape.blocks.get(term.sources[0]) if term.sources else None
                term = block.operands[0] if isinstance(block, Total) and block.size == 1 else term
                (nonlinear if term.degree > 1 else linear).append(weight * self.tape.entries(term))
        return Summands(np.concatenate(nonlinear), np.concatenate(linear))

    def beyond_quadratic(self) -> NDArray[np.bool_]:
        return np.ones(self.n, bool)

    def as_node(self, graph: Graph) -> int:
        return self.tape.replay([(self.tape.output, 1.0)], Algebra(graph))

    def is_provably_convex(self, lo: Vector, hi: Vector, sense: float) -> bool:
        if BlockForms(self.tape, lo, hi).of(self.tape.output)["convex" if sense > 0 else "concave"]:
            return True
        has_products = any(
            block.degree == 2 and block.is_curved and not block.is_squares
            for block in self.tape.blocks.values()
        )
        if not has_products or self.terms > MOST_TERMS_FOR_A_PROOF:
            return False
        return proves_convex(Tape(*self._folded()), lo, hi, np.array([sense]))

    def split_at_kinks(self) -> tuple[Tape, Callable[[Algebra], Value]]:
        kinked, terms = Kinked(self.tape), list(terms_of(self.tape))
        scalars = Algebra(Graph(self.n, self.setting.limit))
        node = scalars.nodes(self.tape.replay([term for term in terms if kinked.holds(term[0])], scalars))
        smooth = [term for term in terms if not kinked.holds(term[0])]
        return Tape(*fold(scalars.graph, np.array([node], np.int32))), partial(self.tape.replay, smooth)

    def sum_of_squares(self) -> VectorFunction | None:
        has_squares = any(block.is_squares for block in self.tape.blocks.values())
        return super().sum_of_squares() if has_squares and self.terms <= MOST_TERMS_AS_SCALARS else None
