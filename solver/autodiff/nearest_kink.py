"""The kink, or the jump, at which a solve has stuck."""

import numpy as np

from solver.arrays import Vector
from solver.autodiff.functions import GraphFunction, GraphObjective
from solver.constants import START_SHARE
from solver.model.problem import Problem

NEARBY = 1e-4  # a relative change of x


def kink_near(problem: Problem, x: Vector) -> str | None:
    """The words for the subexpression that a small move from x would carry over its kink soonest."""
    sizes = abs(x) + START_SHARE * (abs(problem.x0) + (abs(x).mean() or 1.0))
    moved = x + NEARBY * sizes * np.random.default_rng(0).uniform(0.5, 1, len(x)) * np.where(
        x < problem.hi, 1, -1
    )
    nearest, name = 1.0, None
    for function in (problem.objective, problem.nonlinear and problem.nonlinear.function):
        if isinstance(function, GraphObjective | GraphFunction):
            with np.errstate(all="ignore"):
                (there, origins), (here, _) = function.switches(moved), function.switches(x)
                shares = np.nan_to_num(abs(here / (there - here)), nan=np.inf)
            if len(shares) and shares.min() < nearest:
                nearest, name = shares.min(), function.setting.describe(int(origins[shares.argmin()]))
    return name
