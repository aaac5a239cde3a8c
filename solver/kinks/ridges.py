"""Leaving a kink that is no minimum, as that of −|x|, whose slope of 0 passes for a stationary point."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.arrays import Vector
from solver.autodiff.nearest_kink import kink_near
from solver.linalg.lanczos import generic_vector
from solver.model.problem import Problem
from solver.run.options import Options
from solver.run.result import Result, Start, Status

NUDGE = 1e-5  # relative to x
NOISE = 1e-9  # relative to f


def lower_beside(
    problem: Problem, options: Options, result: Result, solve: Callable[[Options, Start], Result]
) -> Vector | None:
    """A feasible point beside an optimal one on a kink, with a better f than the duals explain."""
    if result.status != Status.OPTIMAL or kink_near(problem, x := result.x) is None:
        return None
    sizes = np.where(x != 0, np.abs(x), np.abs(x).max(initial=0.0) or 1.0)
    nudge, sense = (
        NUDGE * sizes * generic_vector(len(x)) * (result.bound_duals == 0),
        1 - 2 * problem.maximize,
    )
    only_place = replace(options, max_iter=0, starts=1, method="sleqp" if problem.nonlinear else "pasa")
    for sign in (1, -1):
        near = solve(only_place, Start(x + sign * nudge))
        explained = np.abs(result.row_duals) @ np.abs(near.row_activities - result.row_activities)
        if sense * (result.objective - near.objective) > 2 * explained + NOISE * abs(result.objective):
            return near.x
    return None
