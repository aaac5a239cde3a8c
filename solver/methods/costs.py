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


class Costs(NamedTuple):
    gradient_step: float  # an iteration of a method that takes gradients alone
    product: float  # with the Hessian, and its projection
    newton: float  # a whole solve with the Hessian as a matrix; infinite where that is not to be formed
    entries: float  # of the Newton system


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
        step, work.product + around / 2, newton if math.isfinite(newton) else math.inf, entries + of_rows
    )
