"""The objective and the rows that the methods see, on a tape."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from threading import RLock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Indices, Vector
from solver.autodiff.algebra import Algebra, Value
from solver.autodiff.convexity import proves_convex
from solver.autodiff.costs import work_of
from solver.autodiff.faults import Describe, explain, switches
from solver.autodiff.fold import fold
from solver.autodiff.graph import Graph, TooLarge
from solver.autodiff.hessian import Hessian
from solver.autodiff.jacobian import Jacobian
from solver.autodiff.sampling import sampled_entries
from solver.autodiff.singular import Box, limit_from_inside
from solver.autodiff.summands import summand_nodes, summand_sizes, summand_values
from solver.autodiff.tape import Tape
from solver.linalg.assembly import without_zeros
from solver.linalg.lanczos import generic_vector
from solver.linalg.sparse import Sparse
from solver.model.forcing import LinearRows
from solver.model.objective import Objective, Summands, VectorFunction, Work

# A Hessian is formed if it is small, or not much larger than the expression. Else only products are used.
SMALL_HESSIAN = 4_000_000
HESSIAN_ENTRIES_PER_EDGE = 20
# The most multiplications for a matrix that is formed at each point, and for one that is formed once.
WORK_EACH_TIME = 1e9
WORK_ONCE = 2e10


class Setting(NamedTuple):
    """What a model's functions need to know beside their nodes."""

    describe: Describe
    box: Box  # it decides from which side a singular point is approached
    senses: Vector  # of each function: 1 if it is to be small, −1 if large, and else 0
    limit: int  # on the entries of a derivative


def setting_of(describe: Describe, lo: Vector, hi: Vector, maximize: bool, limit: int) -> Setting:
    """That of a model's objective."""
    return Setting(describe, Box(lo, hi), np.array([-1.0 if maximize else 1.0]), limit)


class _Taped:
    """A tape keeps its last point and works in place, so a lock guards it.

    Derivatives are planned when first used, and their plans are not pickled.
    """

    is_expression = True

    def __init__(self, tape: Tape, setting: Setting) -> None:
        self.tape, self.setting, self._turn = tape, setting, RLock()
        self.has_kinks = tape.has_kinks

    def __reduce__(self) -> tuple[type, tuple[Tape, Setting]]:
        return type(self), (self.tape, self.setting)

    @property
    def terms(self) -> int:
        return self.tape.edges

    def note_region(self, lo: Vector, hi: Vector, linear: LinearRows) -> None:
        self.setting = self.setting._replace(box=Box(lo, hi, linear))

    def _entry_limit(self) -> int:
        return min(max(SMALL_HESSIAN, HESSIAN_ENTRIES_PER_EDGE * self.terms), self.setting.limit)

    def _planned_hessian(self, work_limit: float) -> Hessian | None:
        with suppress(TooLarge):
            return Hessian(self.tape, self._entry_limit(), work_limit)
        return None

    def switches(self, x: Vector) -> tuple[Vector, Indices]:
        """For each kink and each jump a number that is 0 on it, and its origin."""
        with self._turn:
            return switches(self.tape, x)

    def _explanation(self, x: Vector) -> str | None:
        with self._turn:
            return explain(self.tape, x, self.setting.describe, np.ones(self.tape.m, bool))


class GraphFunction(_Taped, VectorFunction):
    def __init__(self, tape: Tape, setting: Setting) -> None:
        super().__init__(tape, setting)
        self.size = tape.m
        self._jacobian = Jacobian(tape, setting.limit, WORK_ONCE)

    @cached_property
    def _hessian(self) -> Hessian | None:
        return self._planned_hessian(WORK_EACH_TIME)

    @property
    def hessian_entries(self) -> int | None:  # type: ignore[override]
        with self._turn:
            return None if self._hessian is None else self._hessian.entries

    def degrees(self) -> NDArray[np.integer]:
        """Each entry's degree as it is written: 0, 1, 2, or more for all that is not quadratic."""
        return self.tape.degrees[self.tape.outputs]

    def value(self, x: Vector) -> Vector:
        with self._turn:
            return self.tape.all_outputs(x)

    def jacobian(self, x: Vector) -> Sparse:
        with self._turn:
            J = self._jacobian.at(x)
            if (singular := self.tape.singular_variables()) is not None:
                entries = np.repeat(singular, np.diff(J.indptr))
                by, senses = (
                    np.repeat(np.arange(len(x)), np.diff(J.indptr))[entries],
                    self.setting.senses[J.indices[entries]],
                )
                J.data[entries] = limit_from_inside(
                    lambda near: self._jacobian.at(near).data[entries],
                    self.tape,
                    x,
                    self.setting.box,
                    by,
                    senses,
                )
            return J

    def hessian(self, x: Vector, weights: Vector) -> Sparse:
        with self._turn:
            return super().hessian(x, weights) if self._hessian is None else self._hessian.at(x, weights)

    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        with self._turn:
            return self.tape.hessian_product(x, v, weights)

    def summand_sizes(self, x: Vector) -> Vector:
        with self._turn:
            return summand_sizes(self.tape, x)

    def is_provably_convex(self, lo: Vector, hi: Vector, senses: Vector) -> bool:
        return proves_convex(self.tape, lo, hi, senses)

    def explain_failure(self, x: Vector) -> str:
        return self._explanation(x) or super().explain_failure(x)


class GraphObjective(_Taped, Objective):
    has_hessian_product = True

    def __init__(self, tape: Tape, setting: Setting) -> None:
        super().__init__(tape, setting)
        self.n, self.degree = tape.n, tape.degree

    @cached_property
    def _hessian(self) -> Hessian | None:
        return self._planned_hessian(WORK_ONCE if self.degree == 2 else WORK_EACH_TIME)

    @property
    def hessian_entries(self) -> int | None:  # type: ignore[override]
        with self._turn:
            return None if self._hessian is None else self._hessian.entries

    @cached_property
    def _work(self) -> Work:
        work = work_of(self.tape)
        return Work(*work[:3], *sampled_entries(self._generic_column, self.n, work[3]))

    def _generic_column(self, j: int) -> Vector:
        unit = np.zeros(self.n)
        unit[j] = 1
        return self.tape.hessian_product(1 + generic_vector(self.n) / 2, unit)

    def _estimated_work(self) -> Work:
        return self._work

    def scalar_tape(self) -> Tape:
        """A tape of its own, on scalar nodes."""
        with self._turn:
            return Tape(*self._folded())

    def work(self) -> Work:
        with self._turn:
            work, refused = self._estimated_work(), "_hessian" in vars(self) and self._hessian is None
        return work._replace(hessian=math.inf) if refused else work

    def value(self, x: Vector) -> float:
        with self._turn:
            return self.tape.first_output(x)

    def summands(self, x: Vector) -> Summands:
        with self._turn:
            return Summands(*summand_values(self.tape, x))

    def beyond_quadratic(self) -> NDArray[np.bool_]:
        with self._turn:
            return self.tape.dependencies(summand_nodes(self.tape, least_degree=3))[: self.n]

    def gradient(self, x: Vector) -> Vector:
        with self._turn:
            g = self.tape.gradient(x)
            if (singular := self.tape.singular_variables()) is not None:
                by, (_, box, sense, _) = np.flatnonzero(singular), self.setting
                g[by] = limit_from_inside(
                    lambda near: self.tape.gradient(near)[by], self.tape, x, box, by, sense
                )
            return g

    def hessian(self, x: Vector) -> Sparse:
        with self._turn:
            return super().hessian(x) if self._hessian is None else self._hessian.at(x)

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        with self._turn:
            return self.tape.hessian_product(x, v)

    def explain_failure(self, x: Vector) -> str:
        return self._explanation(x) or super().explain_failure(x)

    def is_provably_convex(self, lo: Vector, hi: Vector, sense: float) -> bool:
        return proves_convex(self.tape, lo, hi, np.array([sense]))

    def split_at_kinks(self) -> tuple[Tape, Callable[[Algebra], Value]]:
        """f as a sum: a tape that has all its kinks, and a function that makes the rest."""
        return self.tape, lambda algebra: 0.0

    def constant_hessian(self) -> Any:
        """The Hessian of a quadratic, as a Sparse or a SciPy matrix, or None where it is too dense."""
        return None if self._hessian is None else without_zeros(self.hessian(np.zeros(self.n)))

    def as_node(self, graph: Graph) -> int:
        """f in a graph whose first variables are these."""
        return int(Algebra(graph).through(self.tape, np.arange(self.n, dtype=np.int32))[0])

    def _folded(self) -> tuple[Graph, Indices]:
        graph = Graph(self.n, self.setting.limit)
        return fold(graph, np.array([self.as_node(graph)], np.int32))

    def sum_of_squares(self) -> VectorFunction | None:
        return self._residuals

    @cached_property
    def _residuals(self) -> VectorFunction | None:
        with suppress(TooLarge):
            graph, (node,) = self._folded()
            if (roots := graph.square_roots(node)) is not None:
                return GraphFunction(Tape(graph, roots), self.setting._replace(senses=np.zeros(len(roots))))
        return None
