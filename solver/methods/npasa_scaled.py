"""NPASA with phase one in the metric of the Hessian."""

from solver.ingredients.context import Context, Steps
from solver.ingredients.newton import ModifiedNewtonStep
from solver.ingredients.scaled_projection import ScaledProjection
from solver.ingredients.search import THETA, Search
from solver.ingredients.start import first_point
from solver.methods.npasa import two_phases


def npasa_scaled(context: Context) -> Steps:
    search = Search(context, is_newton=True)
    newton = ModifiedNewtonStep(search)
    projection = ScaledProjection(search, newton.hessian, scaled=newton.gives_way)
    yield search.begin(first_point(search))
    nearly_convex_qp = search.quadratic is not None and projection.scaled
    phase = 1 if nearly_convex_qp or search.local_error <= THETA * search.global_error else 2
    return (yield from two_phases(search, projection.step, newton, phase))
