"""When a solve is worth a search for a ray."""

from collections.abc import Iterator

import numpy as np

from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.proofs.rays import find_ray
from solver.run.books import Answer, Run, Step
from solver.stops import (
    Unbounded,
)

# f is looked at after FIRST_LOOK iterations, then LOOK_SPACING times as many, and so on.
FIRST_LOOK, LOOK_SPACING = 16, 4
GROWTH = 2.0  # of −f between two looks, which is taken for running away
LONG_RUN = 1000  # iterations, beside which a search for a ray costs little
OPEN_SHARE = 1e-3  # of f: a duality gap this large is worth a search for a ray


def has_rays(problem: Problem) -> bool:
    return isinstance(problem.objective, QuadraticForm) and problem.nonlinear is None


def watched_for_rays(run: Run, steps: Iterator[Step]) -> Iterator[Step]:
    """A method may zigzag away and never step along a ray, so a steady fall of f prompts a search for one."""
    look_at, earlier = FIRST_LOOK, None
    for step in steps:
        yield step
        if run.iterations == look_at and has_rays(run.problem):
            if earlier is not None and (step.f < -GROWTH * abs(earlier.f) or look_at >= LONG_RUN):
                x = run.model.point_out(step.x)
                if (
                    ray := find_ray(run.problem, x, x - run.model.point_out(earlier.x), run.watch)
                ) is not None:
                    raise Unbounded(step.x, ray=ray)
            look_at, earlier = LOOK_SPACING * look_at, step


def may_hide_ray(run: Run, answer: Answer) -> bool:
    """Whether x is so large that a dual residual within the tolerance leaves the optimal value open."""
    if not (run.convex and run.iterations > 1 and has_rays(run.problem)):
        return False
    x, y, z, check = answer
    residual = run.problem.objective.gradient(x) - run.model.written.A.tdot(y) - z
    return bool(np.abs(residual) @ np.abs(x) > OPEN_SHARE * max(1.0, abs(check.objective)))
