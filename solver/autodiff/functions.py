"""From nodes of a graph to the objective and the rows that the methods see."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from threading import RLock
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from solver.arrays import INFINITE, Indices, Vector
from solver.autodiff.fold import fold
from solver.autodiff.graph import Graph, TooLarge
from solver.autodiff.hessian import Hessian
from solver.autodiff.jacobian import Jacobian
from solver.autodiff.operations import Op
from solver.autodiff.singular import Box, limit_from_inside
from solver.autodiff.tape import Tape
from solver.linalg.sparse import Sparse
from solver.model.objective import NonlinearRows, Objective, Quadratic, VectorFunction, Work

Describe = Callable[[int], str]  # from a node's origin to the words that name its subexpression

# A Hessian is formed if it is small, or not much larger than the expression. Else products have to serve.
SMALL_HESSIAN = 4_000_000
HESSIAN_ENTRIES_PER_EDGE = 20
# The most multiplications for a matrix that is formed at each point, and for one that is formed once.
WORK_EACH_TIME = 1e9
WORK_ONCE = 2e10
FAR = 2.0**600


class NotFinite(ValueError):
    """An affine or quadratic function with a coefficient that is NaN or infinite."""

    def __init__(self, row: int | None) -> None:
        super().__init__("a coefficient is NaN or infinite; look for a division by 0, or infinite data")
        self.row = row  # None for the objective


class Setting(NamedTuple):
    """What a model's functions need to know beside their nodes."""

    describe: Describe
    box: Box  # which tells the side from which a singular point is approached
    senses: Vector  # of each function: 1 if it is to be small, −1 if large, and else 0
    limit: int  # on the entries of a derivative


def setting_of(describe: Describe, lo: Vector, hi: Vector, maximize: bool, limit: int) -> Setting:
    """That of a model's objective."""
    return Setting(describe, Box(lo, hi), np.array([-1.0 if maximize else 1.0]), limit)


class _Taped:
    """A tape keeps its last point and works in place, so threads take turns at it.

    Derivatives are planned when first used, and their plans are not pickled.
    """

    def __init__(self, tape: Tape, setting: Setting) -> None:
        self.tape, self.setting, self._turn = tape, setting, RLock()

    def __reduce__(self) -> tuple[type, tuple[Tape, Setting]]:
        return type(self), (self.tape, self.setting)

    def _planned_hessian(self, work_limit: float) -> Hessian | None:
        entry_limit = min(max(SMALL_HESSIAN, HESSIAN_ENTRIES_PER_EDGE * self.tape.edges), self.setting.limit)
        with suppress(TooLarge):
            return Hessian(self.tape, entry_limit, work_limit)
        return None

    def _explanation(self, x: Vector) -> str | None:
        with self._turn:
            return _explain(self.tape, x, self.setting.describe)


class GraphFunction(_Taped, VectorFunction):
    def __init__(self, tape: Tape, setting: Setting) -> None:
        super().__init__(tape, setting)
        self.size = tape.m
        self._jacobian = Jacobian(tape, setting.limit, WORK_ONCE)

    @cached_property
    def _hessian(self) -> Hessian | None:
        return self._planned_hessian(WORK_EACH_TIME)

    @cached_property
    def hessian_entries(self) -> int | None:  # type: ignore[override]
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

    def explain_failure(self, x: Vector) -> str:
        return self._explanation(x) or super().explain_failure(x)


class GraphObjective(_Taped, Objective):
    has_hessian_product = True

    def __init__(self, tape: Tape, setting: Setting) -> None:
        super().__init__(tape, setting)
        self.n, self.degree = tape.n, int(tape.degrees[tape.outputs[0]])

    @cached_property
    def _hessian(self) -> Hessian | None:
        return self._planned_hessian(WORK_ONCE if self.degree == 2 else WORK_EACH_TIME)

    @cached_property
    def hessian_entries(self) -> int | None:  # type: ignore[override]
        return None if self._hessian is None else self._hessian.entries

    def work(self) -> Work:
        work = Work(*self.tape.work())
        refused = "_hessian" in vars(self) and self._hessian is None
        return work._replace(hessian=math.inf) if refused else work

    def value(self, x: Vector) -> float:
        with self._turn:
            return self.tape.first_output(x)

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

    def sum_of_squares(self) -> VectorFunction | None:
        return self._residuals

    @cached_property
    def _residuals(self) -> VectorFunction | None:
        graph = Graph(self.n, self.setting.limit)
        with suppress(TooLarge):
            if (roots := graph.square_roots(self.tape.copy_to(graph)[0])) is not None:
                return GraphFunction(Tape(graph, roots), self.setting._replace(senses=np.zeros(len(roots))))
        return None


class Functions(NamedTuple):
    objective: Objective
    A: sp.csc_array
    bl: Vector
    bu: Vector
    nonlinear: NonlinearRows | None


def compile_model(
    graph: Graph, goal: int, rows: Indices, lower: Vector, upper: Vector, setting: Setting
) -> Functions:
    """The objective `goal` and the constraints lower ≤ rows ≤ upper. The graph is used up."""
    constraints = _rows(*fold(graph, rows), lower, upper, setting)
    folded, outputs = fold(graph, np.array([goal], np.int32))
    graph.clear()
    return Functions(_simplest(GraphObjective(Tape(folded, outputs), setting)), *constraints)


def _simplest(f: GraphObjective) -> Objective:
    """A Quadratic where f is one and its matrix is not too dense."""
    if f.degree > 2 or (f.degree == 2 and f.hessian_entries is None):
        return f
    origin = np.zeros(f.n)
    Q = f.hessian(origin) if f.degree == 2 else Sparse.zero(f.n, f.n)
    c, constant = f.gradient(origin), f.value(origin)
    if not (np.isfinite(Q.data).all() and np.isfinite(c).all() and np.isfinite(constant)):
        raise NotFinite(None)
    return Quadratic(Q.to_scipy(), c, constant)


def _rows(
    graph: Graph, nodes: Indices, lower: Vector, upper: Vector, setting: Setting
) -> tuple[sp.csc_array, Vector, Vector, NonlinearRows | None]:
    """An affine row goes to A and its constant to the bounds; others stay whole."""
    curved = _are_curved(graph, nodes)
    tape, origin = Tape(graph, np.where(curved, np.int32(graph.constant(0)), nodes)), np.zeros(graph.n)
    A, constants = Jacobian(tape, graph.limit, WORK_ONCE).at(origin), tape.all_outputs(origin)
    faulty = np.concatenate([A.indices[~np.isfinite(A.data)], np.flatnonzero(np.isnan(constants))])
    if len(faulty):
        raise NotFinite(int(faulty.min()))
    bl, bu = (
        np.subtract(side, constants, out=side.copy(), where=np.isfinite(side)) for side in (lower, upper)
    )
    if not curved.any():
        return A.to_scipy(), bl, bu, None
    senses = 1.0 * (upper < INFINITE) - (lower > -INFINITE)
    function = GraphFunction(Tape(graph, nodes[curved]), setting._replace(senses=senses[curved]))
    return A.to_scipy(), bl, bu, NonlinearRows(np.flatnonzero(curved), function)


def _are_curved(graph: Graph, nodes: Indices) -> NDArray[np.bool_]:
    """Which nodes are not affine. In (x + 1)² − x² the squares cancel, which the degree does not show.

    So a quadratic is judged by its gradient at a far, random point, where any curvature makes it huge.
    """
    degrees = graph.degrees(nodes)
    curved, quadratics = degrees > 2, np.flatnonzero(degrees == 2)
    if len(quadratics):
        far = FAR * np.random.default_rng(0).uniform(1, 2, graph.n)
        J = Jacobian(Tape(graph, nodes[quadratics]), graph.limit, WORK_ONCE).at(far)
        curved[quadratics[J.indices[~(np.abs(J.data) < FAR**0.5)]]] = True
    return curved


def _explain(tape: Tape, x: Vector, describe: Describe) -> str | None:
    """Name the innermost operation that spoils a value, or else one that spoils a derivative."""
    tape.gradient(x, np.ones(tape.m))
    finite = np.isfinite(tape.values)
    if not finite[tape.outputs].all():
        node = tape.outputs[finite[tape.outputs].argmin()]
        while not finite[children := _children(tape, node)].all():
            node = children[finite[children].argmin()]
        if node < tape.n:
            return None
        return f"{describe(int(tape.origins[node]))} is {tape.values[node]}{_arguments(tape, node)}"
    parents = np.repeat(np.arange(tape.size), np.diff(tape.starts))
    steep = ~np.isfinite(tape.partials) & (tape.degrees[tape.children] > 0)
    if (felt := steep & (tape.adjoints[parents] != 0)).any():
        steep = felt
    elif tape.singular_variables() is None:
        return None
    node = parents[steep.argmax()]
    return f"{describe(int(tape.origins[node]))} has no finite derivative{_arguments(tape, node)}"


def _children(tape: Tape, node: int) -> Indices:
    return tape.children[tape.starts[node] : tape.starts[node + 1]]


def _arguments(tape: Tape, node: int) -> str:
    if tape.ops[node] <= Op.LOGDET:
        return ""
    values = [f"{value:.6g}" for value in tape.values[_children(tape, node)]]
    return f" where its {'argument is' if len(values) == 1 else 'arguments are'} {' and '.join(values)}"
