"""From a solution of an LP to one at a vertex."""

from collections.abc import Iterator

import numpy as np

from solver.analysis.basis_point import place
from solver.arrays import Vector
from solver.checks.residuals import Answer
from solver.constants import FEASIBLE, NEARLY_FEASIBLE
from solver.ingredients.context import measured
from solver.model.problem import sense_of
from solver.simplex.crossover import Crossover
from solver.strategy.state import SolveState
from solver.verify.verifier import is_optimal


def find_vertex(state: SolveState, answer: Answer) -> tuple[Answer | None, bool]:
    """A vertex of the optimal face that passes the verifier, or None; and whether there is any vertex.

    A polyhedron that contains a line has no vertex, and the point is then on a minimal face.
    """
    problem, (x, y, z, _) = state.problem, answer
    placed = place(problem, x, y)
    crossover = Crossover(*placed, state.clock)
    # Off an exact face, inactive constraints have small duals, which direct the pushes downhill.
    crossover.push(np.concatenate((z, y)) * sense_of(problem) / placed.region.unit)
    state.remark(f"crossover: {crossover.pushes:,} pushes, {crossover.pivots:,} with a pivot")
    for values in _cleanest_first(crossover):
        vertex = placed.unscaled(values)[: problem.n]
        found = measured(state.problem, vertex, y, z, state.options.tol)
        if _may_replace(state, found, answer):
            return found, crossover.lines == 0
    return None, crossover.lines == 0


def recomputed(state: SolveState, answer: Answer) -> Answer:
    """The solution from a basis of its face, which takes the rounding errors out of the unique entries."""
    problem, (x, y, z, _), tol = state.problem, answer, state.options.tol
    placed = place(problem, x, y)
    crossover = Crossover(*placed, state.clock)
    crossover.choose_basis()
    crossover.settle(FEASIBLE)
    found = measured(problem, placed.unscaled(crossover.values)[: problem.n], y, z, tol)
    return found if _may_replace(state, found, answer) else answer


def passes_verifier(state: SolveState, answer: Answer) -> bool:
    return is_optimal(state.problem, answer, state.options.tol, state.clock.apart())


def _may_replace(state: SolveState, found: Answer, answer: Answer) -> bool:
    is_as_exact = found.check.residuals.primal <= max(NEARLY_FEASIBLE, 2 * answer.check.residuals.primal)
    return is_as_exact and passes_verifier(state, found)


def _cleanest_first(crossover: Crossover) -> Iterator[Vector]:
    """The vertex recomputed from its basis, and then the pushed one, in case that is ill-conditioned."""
    pushed = crossover.values.copy()
    crossover.settle(FEASIBLE)
    yield crossover.values
    yield pushed
