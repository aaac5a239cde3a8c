"""The primal-dual barrier method: Algorithm A of Wächter and Biegler (2006), with an active set polish.

Unlike theirs, it keeps the linear rows at every iterate.
"""

from solver.ingredients.context import Context, Step, Steps
from solver.methods.barrier.corner import better_of, is_corner
from solver.methods.barrier.filter import FilterSearch
from solver.methods.barrier.parameter import Parameter
from solver.methods.barrier.polish import FaceNewton
from solver.methods.barrier.progress import Progress
from solver.methods.barrier.restoration import KAPPA_JAMMED, KAPPA_RESTO, restore
from solver.methods.barrier.saddle import leave_saddle
from solver.methods.barrier.start import first_iterate, solved_start

NEAR, SURE = 1e-3, 1e-7  # errors at which the polish starts: if the active set is clear, and in any case
DOUBT = 0.02  # the largest share of ambiguous sides at which the active set counts as clear
NEARER = 1e-2  # the share of the error at which the polish is tried again


def barrier(context: Context) -> Steps:
    if solution := solved_start(context):
        yield Step(0, "start", 0.0, context.first_x(), context.model.weight * solution.answer.check.objective)
        return solution
    solution = yield from follow_path(context, holds_first_mu=False)
    if context.start is None and is_corner(context.problem, solution.answer, context.tol):
        solution = yield from better_of(context, solution, follow_path(context, holds_first_mu=True))
    return solution


def follow_path(context: Context, holds_first_mu: bool) -> Steps:
    path, centre = first_iterate(context)
    parameter, search = Parameter(path, holds_first_mu), FilterSearch(path)
    polish, progress = FaceNewton(path, centre), Progress(path)
    yield progress.report(0, "start", 0.0)
    near, stuck, first_mu = NEAR, False, path.mu
    while True:
        if path.optimality_error <= near:
            path.reweigh()
        step = parameter.step(stuck)
        polish.note_curvature()
        if (error := path.optimality_error) <= near or stuck:
            if leave_saddle(path, progress):
                parameter, search, near = Parameter(path), FilterSearch(path), NEAR
                yield progress.report(1, "curvature", 1.0)
                continue
            if polish.guess_face() <= DOUBT or error <= SURE or stuck:
                if solution := (yield from polish.steps()) or progress.interior_solution():
                    return solution
                near, step = NEARER * min(near, error), path.step()
        taken = search.search(step)
        stuck = progress.is_stuck(taken)
        if taken is not None:
            yield progress.report(1, *taken)
        if (jammed := progress.is_jammed(taken, search.theta_min)) or (taken is None and not stuck):
            if jammed:
                path.mu = first_mu
                parameter = Parameter(path, holds_first=True)
            for length in restore(path, search, KAPPA_JAMMED if jammed else KAPPA_RESTO):
                yield progress.report(1, "restore", length)
            parameter.forget()
