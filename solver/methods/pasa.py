"""PASA: Algorithms 1 to 3 of Hager and Zhang (2023). It uses values and gradients only."""

from collections.abc import Iterator

from solver.run.books import Run, Step
from solver.steps.conjugate_gradient import ConjugateGradient
from solver.steps.gradient_projection import GradientProjection
from solver.steps.limited_memory import LimitedMemoryStep
from solver.steps.search import Search
from solver.steps.start import first_point
from solver.stops import Stalled

THETA = 0.01  # phase two runs while e(x) ≥ θ E(x)
MU = 0.5  # θ shrinks by this when phase one takes more than one iteration
SETTLING_ITERATIONS = 100


def pasa(run: Run) -> Iterator[Step]:
    search = Search(run, SETTLING_ITERATIONS)
    search.test_convexity()  # for the closing message alone
    yield search.begin(first_point(search))
    yield from _over_polyhedron(search) if search.region.m else _over_box(search)


def _over_polyhedron(search: Search) -> Iterator[Step]:
    gradient_projection, conjugate_gradient = GradientProjection(search), ConjugateGradient(search)
    theta = THETA
    while not search.converged():
        move = gradient_projection.step()
        if move is None:
            raise Stalled("no step along the projected gradient lowers f")
        yield search.advance(1, move)
        if search.local_error < theta * search.global_error:
            theta *= MU
            continue
        while search.local_error >= theta * search.global_error:
            if search.converged():
                return
            move = gradient_projection.step(on_face=True) if search.face_grew() else conjugate_gradient.step()
            if move is None:
                break
            yield search.advance(2, move)


def _over_box(search: Search) -> Iterator[Step]:
    """Projections cost nothing here, so both phases take the metric of limited-memory BFGS."""
    gradient_projection, limited_memory = GradientProjection(search), LimitedMemoryStep(search)
    while not search.converged():
        move = limited_memory.step() or gradient_projection.step()
        if move is None:
            raise Stalled("no step along the projected gradient lowers f")
        leaves = ((search.point.face != 0) & (move.point.face != search.point.face)).any()
        yield search.advance(1 if leaves or move.kind == "gradient" else 2, move)
