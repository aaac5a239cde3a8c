"""When a solve is worth a search for a ray, or for a runaway."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import INFINITE
from solver.checks.optimality import Check
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.proofs.rays import find_ray
from solver.proofs.runaway import follow_runaway
from solver.run.books import Answer, Run, Step
from solver.stops import Unbounded

# f is looked at after FIRST_LOOK iterations, then LOOK_SPACING times as many, and so on.
FIRST_LOOK, LOOK_SPACING = 16, 4
GROWTH = 2.0  # of −f between two looks, which is taken for running away
FURTHER = 1e3  # the growth of −f after which a runaway is looked for again
LONG_RUN = 1000  # iterations, beside which a search for a ray costs little
FAR = 1e4  # times its first size, beyond which a variable may have run away
OPEN_SHARE = 1e-3  # of f: a duality gap this large is worth a search for a ray
RAN_AWAY = "the iterates run away until rounding hides the gradient; the model may be unbounded"


def has_rays(problem: Problem) -> bool:
    return isinstance(problem.objective, QuadraticForm) and problem.nonlinear is None


def watched(run: Run, steps: Iterator[Step]) -> Iterator[Step]:
    return _watched_for_rays(run, steps) if has_rays(run.problem) else _watched_for_runaway(run, steps)


def _watched_for_rays(run: Run, steps: Iterator[Step]) -> Iterator[Step]:
    """A method may zigzag away and never step along a ray, so a steady fall of f prompts a search for one."""
    look_at, earlier = FIRST_LOOK, None
    for step in steps:
        yield step
        if run.iterations == look_at:
            x, f = run.model.point_out(step.x), step.f / run.model.unit_of_f
            if earlier is not None and (f < -GROWTH * abs(earlier[1]) or look_at >= LONG_RUN):
                ray = find_ray(run.problem, x, x - earlier[0], run.watch)
                if ray is not None:
                    raise Unbounded(step.x, ray=ray)
            look_at, earlier = LOOK_SPACING * look_at, (x, f)


def _watched_for_runaway(run: Run, steps: Iterator[Step]) -> Iterator[Step]:
    look_below = -INFINITE
    for step in steps:
        yield step
        if (f := step.f / run.model.unit_of_f) <= look_below:
            if (
                follow_runaway(run.problem, run.model.point_out(step.x), run.options.tol, run.watch)
                is not None
            ):
                raise Unbounded(step.x)
            look_below = FURTHER * f


def proves_runaway(run: Run, fall: Unbounded) -> bool:
    """A quadratic's ray is left to the verdict."""
    x = run.model.point_out(fall.x)
    return has_rays(run.problem) or follow_runaway(run.problem, x, run.options.tol, run.watch) is not None


def may_hide_ray(problem: Problem, measured: Check) -> bool:
    """Whether x is so large that a dual residual within the tolerance leaves the optimal value open."""
    f, balance = problem.objective, measured.balance
    if not (isinstance(f, QuadraticForm) and has_rays(problem)) or balance is None:
        return False
    size = np.abs(balance.x)
    return bool(balance.imbalance.dot(size) > OPEN_SHARE * np.abs(f.c).dot(size) > 0)
