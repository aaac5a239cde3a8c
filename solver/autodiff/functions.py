"""From nodes of a graph to the objective and the rows that the methods see."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from solver.arrays import Indices, Vector
from solver.autodiff.fold import fold
from solver.autodiff.graph import Graph, TooLarge
from solver.autodiff.hessian import Hessian
from solver.autodiff.jacobian import Jacobian
from solver.autodiff.operations import Op
from solver.autodiff.tape import Tape
from solver.linalg.sparse import Sparse
from solver.model.objective import NonlinearRows, Objective, Quadratic, VectorFunction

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


class GraphFunction(VectorFunction):
    def __init__(self, graph: Graph, outputs: Indices, describe: Describe) -> None:
        self.size = len(outputs)
        self._tape = Tape(graph, outputs)
        self._jacobian = Jacobian(self._tape, graph.limit, WORK_ONCE)
        self._describe = describe

    def degrees(self) -> NDArray[np.integer]:
        """Each entry's degree as it is written: 0, 1, 2, or more for all that is not quadratic."""
        return self._tape.degrees[self._tape.outputs]

    def value(self, x: Vector) -> Vector:
        return self._tape.all_outputs(x)

    def jacobian(self, x: Vector) -> Sparse:
        return self._jacobian.at(x)

    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        return self._tape.hessian_product(x, v, weights)

    def explain_failure(self, x: Vector) -> str:
        return _explain(self._tape, x, self._describe) or super().explain_failure(x)


class GraphObjective(Objective):
    has_hessian_product = True

    def __init__(
        self, tape: Tape, hessian: Hessian | None, residuals: VectorFunction | None, describe: Describe
    ) -> None:
        self.n = tape.n
        self.hessian_entries = None if hessian is None else hessian.entries
        self._tape = tape
        self._hessian = hessian
        self._residuals = residuals
        self._describe = describe

    def value(self, x: Vector) -> float:
        return self._tape.first_output(x)

    def gradient(self, x: Vector) -> Vector:
        return self._tape.gradient(x)

    def hessian(self, x: Vector) -> Sparse:
        return super().hessian(x) if self._hessian is None else self._hessian.at(x)

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return self._tape.hessian_product(x, v)

    def explain_failure(self, x: Vector) -> str:
        return _explain(self._tape, x, self._describe) or super().explain_failure(x)

    def sum_of_squares(self) -> VectorFunction | None:
        return self._residuals


class Functions(NamedTuple):
    objective: Objective
    A: sp.csc_array
    bl: Vector
    bu: Vector
    nonlinear: NonlinearRows | None


def compile_model(
    graph: Graph, goal: int, rows: Indices, lower: Vector, upper: Vector, describe: Describe
) -> Functions:
    """The objective `goal` and the constraints lower ≤ rows ≤ upper. The graph is used up."""
    constraints = _rows(*fold(graph, rows), lower, upper, describe)
    folded, outputs = fold(graph, np.array([goal], np.int32))
    graph.clear()
    return Functions(_objective(folded, outputs, describe), *constraints)


def _objective(graph: Graph, outputs: Indices, describe: Describe) -> Objective:
    """A Quadratic where the node is one and its matrix is not too dense, and else a GraphObjective."""
    tape, degree = Tape(graph, outputs), graph.degrees(outputs)[0]
    entry_limit = min(max(SMALL_HESSIAN, HESSIAN_ENTRIES_PER_EDGE * tape.edges), graph.limit)
    hessian = residuals = None
    if degree > 1:
        with suppress(TooLarge):
            hessian = Hessian(tape, entry_limit, WORK_ONCE if degree == 2 else WORK_EACH_TIME)
    if degree <= 1 or (degree == 2 and hessian is not None):
        return _expand(tape, hessian)
    if (roots := graph.square_roots(outputs[0])) is not None:
        with suppress(TooLarge):
            residuals = GraphFunction(graph, roots, describe)
    return GraphObjective(tape, hessian, residuals, describe)


def _expand(tape: Tape, hessian: Hessian | None) -> Quadratic:
    origin = np.zeros(tape.n)
    Q = Sparse.zero(tape.n, tape.n) if hessian is None else hessian.at(origin)
    c, constant = tape.gradient(origin), tape.first_output(origin)
    if not (np.isfinite(Q.data).all() and np.isfinite(c).all() and np.isfinite(constant)):
        raise NotFinite(None)
    return Quadratic(Q.to_scipy(), c, constant)


def _rows(
    graph: Graph, nodes: Indices, lower: Vector, upper: Vector, describe: Describe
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
    function = GraphFunction(graph, nodes[curved], describe)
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
    steep = ~np.isfinite(tape.partials) & (tape.adjoints[parents] != 0) & (tape.degrees[tape.children] > 0)
    if not steep.any():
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
