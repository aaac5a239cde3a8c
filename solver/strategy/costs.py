"""What each kind of method would cost on a model, estimated without planning or factoring anything.

The unit is that of `Work`, about a nanosecond. Work is counted and not timed, so that a solve repeats.
"""

import math
from typing import NamedTuple

from solver.model.problem import Problem

OVERHEAD = 6e4  # of an iteration
PER_VARIABLE, PER_ROW_ENTRY = 60.0, 30.0  # in a gradient step and its projection
# For each estimated entry of the Newton system: planning and ordering it, and a sparse factorization.
PLANNING, FACTORING = 50.0, 50.0
DENSE = 0.25  # the share of entries from which the Hessian is factored on the BLAS, at this many flops a unit
BLAS_FLOPS = 8.0
NEWTON_ITERATIONS = 10
# Newton's method runs at once if it costs no more than this work, or than so many gradient steps.
SLIGHT_WORK, FEW_STEPS, FEW_WITH_ROWS = 1e8, 30, 100
LARGE, CROWDED = 5e4, 0.5  # entries of the Newton system, and the share of x that starts on its bounds
MANY = 1000  # variables, from which a model with rows counts as large too
STEPS_IF_CROWDED = 1e5  # gradient steps, which change a face with rows slowly


class Costs(NamedTuple):
    gradient_step: float  # an iteration of a method that takes gradients alone
    product: float  # with the Hessian, and its projection
    newton: float  # a whole solve with the Hessian as a matrix; infinite where that is not to be formed
    entries: float  # of the Newton system
    is_banded: bool


def estimate(problem: Problem) -> Costs | None:
    """None where the objective does not know its work."""
    if (work := problem.objective.work()) is None:
        return None
    n, of_rows = problem.n, problem.matrix.entries
    around = PER_VARIABLE * n + PER_ROW_ENTRY * of_rows
    entries = min(work.entries, n * n)
    factor = FACTORING * (entries + of_rows)
    if entries >= DENSE * n * n:
        factor = n**3 / 3 / BLAS_FLOPS + FACTORING * (entries / 5 + of_rows)
    newton = PLANNING * entries + NEWTON_ITERATIONS * (work.gradient + work.hessian + factor + around)
    step = OVERHEAD + work.gradient + around
    return Costs(
        step,
        work.product + around / 2,
        newton if math.isfinite(newton) else math.inf,
        entries + of_rows,
        work.is_banded,
    )


def is_crowded(problem: Problem, costs: Costs) -> bool:
    """Whether a large model starts with most variables on their bounds, so that its face is hard to find."""
    on_bounds = ((problem.x0 <= problem.lo) | (problem.x0 >= problem.hi)) & (problem.lo < problem.hi)
    is_large = costs.entries >= LARGE or (problem.m > 1 and problem.n >= MANY)
    return is_large and bool(on_bounds.mean() > CROWDED)


def prefers_gradients(problem: Problem, costs: Costs, crowded: bool) -> bool:
    few = FEW_STEPS if problem.m <= 1 else STEPS_IF_CROWDED if crowded else FEW_WITH_ROWS
    return costs.newton > max(SLIGHT_WORK, few * costs.gradient_step)
