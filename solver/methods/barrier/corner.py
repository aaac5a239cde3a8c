"""Degenerate corners, such as a reactor without flow, in which a balance holds only because its terms are 0.

At a poor start the linearized equations lead out of the bounds, and once μ is small the iterates follow them
into such a corner. Holding μ avoids that, but costs other models iterations, and some their best minimum.
"""

from contextlib import suppress

import numpy as np

from solver.checks.residuals import Answer
from solver.constants import F_NOISE
from solver.ingredients.acceptance import Solution
from solver.ingredients.context import Context, Steps
from solver.linalg.lanczos import generic_vector
from solver.model.problem import Problem
from solver.stops import Stop

MOST_ITERATIONS = 100  # of the second path


def is_corner(problem: Problem, answer: Answer, tol: float) -> bool:
    """Whether the gradient of a nonlinear equation vanishes in the variables that are off their bounds.

    It must also be nonlinear in those on their bounds. Otherwise, as for a control that is switched off,
    the point is an ordinary degenerate vertex.
    """
    if problem.nonlinear is None or answer.check.balance is None:
        return False
    x, J, rows = answer.x, answer.check.balance.jacobian, problem.nonlinear.rows
    is_free = np.minimum(x - problem.lo, problem.hi - x) > tol
    moves = J.absolute_dot((problem.lo < problem.hi).astype(float))
    vanishes = (problem.bl == problem.bu) & (J.absolute_dot(is_free.astype(float)) < tol * moves)
    if not vanishes[rows].any():
        return False
    if not (c := problem.nonlinear.function).has_hessian_product:
        return True
    is_held = ~is_free & (problem.lo < problem.hi)
    weights = vanishes[rows] * generic_vector(len(rows))
    return bool(c.hessian_product(x, weights, is_held * generic_vector(problem.n))[is_held].any())


def better_of(context: Context, first: Solution, steps: Steps) -> Steps:
    """The solution at the end of these steps, if there is one and it is better than the first."""
    sense, f, best = -1 if context.problem.maximize else 1, first.answer.check.objective, first
    with suppress(Stop):
        try:
            for _ in range(MOST_ITERATIONS):
                yield next(steps)
        except StopIteration as end:
            if sense * (f - end.value.answer.check.objective) > F_NOISE * abs(f):
                best = end.value
    context.acceptance.solution = best
    return best
