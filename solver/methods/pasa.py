"""PASA: Algorithms 1 to 3 of Hager and Zhang (2023). It uses values and gradients only."""

from solver.ingredients.conjugate_gradient import ConjugateGradient
from solver.ingredients.context import Context, Steps
from solver.ingredients.gradient_projection import GradientProjection
from solver.ingredients.search import Search
from solver.ingredients.start import first_point
from solver.stops import Stalled

THETA = 0.01  # phase two runs while e(x) ≥ θ E(x)
MU = 0.5  # θ shrinks by this when phase one takes more than one iteration
SLOW_SETTLING = 100  # iterations over which f must have settled, since gradient steps may creep


def pasa(context: Context) -> Steps:
    search = Search(context, SLOW_SETTLING)
    gradient_projection, conjugate_gradient = GradientProjection(search), ConjugateGradient(search)
    yield search.begin(first_point(search))
    theta = THETA
    while not search.converged():
        move = gradient_projection.step()
        if move is None:
            raise Stalled("no step along the projected gradient lowers f")
        yield search.advance(1, move)
        if search.local_error < theta * search.global_error:
            theta *= MU
            continue
        while search.local_error >= theta * search.global_error and not search.converged():
            move = gradient_projection.step(on_face=True) if search.face_grew() else conjugate_gradient.step()
            if move is None:
                break
            yield search.advance(2, move)
    return search.solution
