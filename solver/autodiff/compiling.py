"""From a model's expressions to its objective and rows, each in the simplest form that holds it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import INFINITE, Indices, Vector
from solver.autodiff.algebra import Algebra
from solver.autodiff.array_nodes.objective import ArrayObjective
from solver.autodiff.array_nodes.recording import ArrayAlgebra
from solver.autodiff.fold import fold
from solver.autodiff.functions import WORK_ONCE, GraphFunction, GraphObjective, Setting
from solver.autodiff.graph import Graph
from solver.autodiff.jacobian import Jacobian
from solver.autodiff.tape import Tape
from solver.linalg.assembly import without_zeros
from solver.linalg.sparse import Sparse
from solver.model.objective import NonlinearRows, Objective, Quadratic

FAR = 2.0**600  # the size of the point in `_are_curved`: far above any coefficient, with a finite gradient


class NotFinite(ValueError):
    """An affine or quadratic function with a coefficient that is NaN or infinite."""

    def __init__(self, row: int | None) -> None:
        super().__init__("a coefficient is NaN or infinite; look for a division by 0, or infinite data")
        self.row = row  # None for the objective


class Functions(NamedTuple):
    objective: Objective
    A: Sparse
    bl: Vector
    bu: Vector
    nonlinear: NonlinearRows | None


def compile_model(
    algebra: Algebra, goal: int, rows: Indices, lower: Vector, upper: Vector, setting: Setting
) -> Functions:
    """The objective `goal` and the constraints lower ≤ rows ≤ upper. The graph is used up."""
    constraints = _rows(*fold(algebra.graph, algebra.as_nodes(rows)), lower, upper, setting)
    return Functions(_simplest(_objective(algebra, goal, setting)), *constraints)


def _objective(algebra: Algebra, goal: int, setting: Setting) -> GraphObjective:
    if isinstance(algebra, ArrayAlgebra) and (tape := algebra.as_tape(goal)) is not None:
        algebra.graph.clear()
        return ArrayObjective(tape, setting)
    folded, outputs = fold(algebra.graph, algebra.as_nodes(np.array([goal], np.int32)))
    algebra.graph.clear()
    return GraphObjective(Tape(folded, outputs), setting)


def _simplest(f: GraphObjective) -> Objective:
    """A Quadratic where f is one and its matrix is not too dense."""
    Q = f.constant_hessian() if f.degree == 2 else Sparse.zero(f.n, f.n) if f.degree < 2 else None
    if Q is None:
        return f
    c, constant = f.gradient(np.zeros(f.n)), f.value(np.zeros(f.n))
    if not (np.isfinite(Q.data).all() and np.isfinite(c).all() and np.isfinite(constant)):
        raise NotFinite(None)
    quadratic = Quadratic(Q, c, constant)
    quadratic.written = type(f)(f.tape, f.setting)  # without the Hessian's plan, which takes much memory
    return quadratic


def _rows(
    graph: Graph, nodes: Indices, lower: Vector, upper: Vector, setting: Setting
) -> tuple[Sparse, Vector, Vector, NonlinearRows | None]:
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
        return without_zeros(A), bl, bu, None
    senses = 1.0 * (upper < INFINITE) - (lower > -INFINITE)
    function = GraphFunction(Tape(graph, nodes[curved]), setting._replace(senses=senses[curved]))
    return without_zeros(A), bl, bu, NonlinearRows(np.flatnonzero(curved), function)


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
