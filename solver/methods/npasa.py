"""NPASA: Algorithm 2.3 of Hager and Tarzanagh, with NLCO (2.2) or NLCO-CG (4.1) on the faces."""

from collections.abc import Callable

from solver.ingredients.context import Context, Steps
from solver.ingredients.gradient_projection import GradientProjection
from solver.ingredients.newton import NewtonStep
from solver.ingredients.saddle import leave_saddle
from solver.ingredients.search import THETA, Move, Search
from solver.ingredients.start import first_point
from solver.ingredients.truncated_newton import TruncatedNewtonStep
from solver.stops import Stalled

MU = 0.5  # θ shrinks by this on each return to phase one
LEAST_THETA = 1e-3  # the floor of θ


def npasa(context: Context) -> Steps:
    search = Search(context, is_newton=True)
    newton = NewtonStep(search)
    yield search.begin(first_point(search))
    return (yield from two_phases(search, GradientProjection(search).step, newton))


def npasa_cg(context: Context) -> Steps:
    search = Search(context)
    yield search.begin(first_point(search))
    return (yield from two_phases(search, GradientProjection(search).step, TruncatedNewtonStep(search)))


def two_phases(
    search: Search,
    project: Callable[[], Move | None],
    newton: NewtonStep | TruncatedNewtonStep,
    phase: int = 1,
) -> Steps:
    theta = THETA
    while True:
        move = None
        if search.is_stationary():
            move = None if search.context.is_convex_qp else leave_saddle(search, newton.negative_curvature)
            if move is not None:
                phase = 2
            elif search.converged(newton.sees_curvature):
                return search.solution
        if move is None and phase == 2:
            move = newton.step()
        if move is None:
            phase, move = 1, project()
        if move is None:
            raise Stalled("no step lowers f")
        yield search.advance(phase, move)
        if search.local_error > theta * search.global_error:
            phase = 2
        else:
            phase, theta = 1, max(MU * theta, LEAST_THETA)
