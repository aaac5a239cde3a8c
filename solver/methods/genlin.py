"""Genlin and Betralin: Algorithm 3.1 of Andretta, Birgin and Martínez, with its two internal algorithms."""

from solver.ingredients.context import Context, Steps
from solver.ingredients.partial_projection import PartialProjection
from solver.ingredients.preconditioner import SecantPreconditioner
from solver.ingredients.saddle import leave_saddle
from solver.ingredients.search import Search
from solver.ingredients.start import first_point
from solver.ingredients.truncated_newton import TruncatedNewtonStep
from solver.ingredients.trust_region import TrustRegionStep
from solver.stops import Stalled

MOST_HITS = 20  # consecutive internal steps that end on the boundary of their face
EXHAUSTED = 1e-3  # a face is exhausted once e(x) ≤ ε E(x)


def genlin(context: Context) -> Steps:
    search = Search(context)
    return (
        yield from main_algorithm(search, TruncatedNewtonStep(search, SecantPreconditioner(search).inverse))
    )


def betralin(context: Context) -> Steps:
    search = Search(context, is_newton=True)
    return (yield from main_algorithm(search, TrustRegionStep(search)))


def main_algorithm(search: Search, internal: TruncatedNewtonStep | TrustRegionStep) -> Steps:
    partial_projection = PartialProjection(search)
    yield search.begin(first_point(search))  # Step 1
    hits, stuck = 0, False  # `hits` is the paper's k₁
    while True:
        move, error = None, search.local_error
        if search.is_stationary():
            move = None if search.context.is_convex_qp else leave_saddle(search, internal.negative_curvature)
            if move is None and search.converged(internal.sees_curvature):
                return search.solution
        if move is None and hits < MOST_HITS and not stuck and error > EXHAUSTED * search.global_error:
            move = internal.step()  # Steps 2 to 4
        if move is not None:
            yield search.advance(2, move)
            hits = hits + 1 if search.face_grew() else 0  # Step 5
            # Section 5.4: rounding has kept the step from gaining anything.
            stuck = hits == 0 and search.point.f >= search.previous.f and search.local_error > error / 2
        elif (move := partial_projection.step()) is not None:  # Step 6
            yield search.advance(1, move)
            hits, stuck = 0, False
        else:
            raise Stalled("no step lowers f")
