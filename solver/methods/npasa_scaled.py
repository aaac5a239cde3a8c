"""NPASA with phase one in the metric of the Hessian."""

from collections.abc import Iterator

import numpy as np

from solver.methods.npasa import SETTLING_ITERATIONS, THETA, two_phases
from solver.run.books import Run, Step
from solver.steps.newton import ModifiedNewtonStep
from solver.steps.scaled_projection import ScaledProjection
from solver.steps.search import Search
from solver.steps.start import first_point, given_start
from solver.stops import Stalled


def npasa_scaled(run: Run) -> Iterator[Step]:
    search = Search(run, SETTLING_ITERATIONS)
    newton = ModifiedNewtonStep(search)
    projection = ScaledProjection(search, newton.hessian, scaled=newton.gives_way)
    if run.convex:
        yield from _project_once(search, projection)
        if run.solution is not None:
            return
    else:
        yield search.begin(first_point(search))
    nearly_convex_qp = search.quadratic is not None and projection.scaled
    phase = 1 if nearly_convex_qp or search.local_error <= THETA * search.global_error else 2
    yield from two_phases(search, projection.step, newton, phase)


def _project_once(search: Search, projection: ScaledProjection) -> Iterator[Step]:
    """Solve a convex QP by one projection. If the check rejects that, the search begins there."""
    run = search.run
    yield Step(0, "start", 0.0, given_start(search))
    x, y, _ = projection.minimize_quadratic(lambda landing: run.accepts(run.answer(landing.x, landing.y)))
    answer = run.solution or run.answer(x, y)
    run.best, run.values, run.gradients = lambda: answer, run.values + 1, run.gradients + 1
    f = run.model.weight * answer.check.objective
    active = 0 if run.observer is None else int(np.count_nonzero(search.region.locate(x)[0]))
    accepted = answer is run.solution or run.accepts(answer)
    yield Step(1, "scaled", 1.0, x, f, answer.check.residuals.dual, active=active)
    if not accepted:
        search.multipliers, point = y, search.evaluate(x)
        if point is None:
            raise Stalled("the projection did not converge")
        search.begin(point)
