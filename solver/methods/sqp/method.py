"""The SQP method of Han (1977) and Powell (1978), on a full BFGS matrix and dense QPs.

It is for small models without second derivatives. Unlike theirs, it keeps the linear rows at every iterate.
"""

from solver.ingredients.context import Context, Steps
from solver.methods.sqp.merit import MeritSearch
from solver.methods.sqp.progress import Progress
from solver.methods.sqp.state import State


def sqp(context: Context) -> Steps:
    state = State(context)
    search, progress = MeritSearch(state), Progress(state)
    yield progress.report(0, "start", 0.0)
    while True:
        if progress.has_converged():
            if state.sharpen():
                continue
            if solution := progress.offer():
                return solution
        if (taken := search.search()) is not None:
            state.move_to(taken.point)
            yield progress.report(2, taken.kind, taken.length)
        elif not (state.sharpen() or state.forget_curvature()):
            raise progress.failure()
