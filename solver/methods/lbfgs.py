"""Limited-memory BFGS within bounds alone, with a gradient projection step where its own fails."""

from solver.ingredients.context import Context, Steps
from solver.ingredients.gradient_projection import GradientProjection
from solver.ingredients.limited_memory import LimitedMemoryStep
from solver.ingredients.search import Search
from solver.ingredients.start import first_point
from solver.methods.pasa import SLOW_SETTLING
from solver.stops import Stalled


def lbfgs(context: Context) -> Steps:
    search = Search(context, SLOW_SETTLING)
    gradient_projection, limited_memory = GradientProjection(search), LimitedMemoryStep(search)
    yield search.begin(first_point(search))
    while not search.converged():
        move = limited_memory.step() or gradient_projection.step()
        if move is None:
            raise Stalled("no step along the projected gradient lowers f")
        leaves = ((search.point.face != 0) & (move.point.face != search.point.face)).any()
        yield search.advance(1 if leaves or move.kind == "gradient" else 2, move)
    return search.solution
