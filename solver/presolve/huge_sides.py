"""Dropping huge sides such as 1e15, which mostly mean infinity and would draw the iterates far out."""

import copy

import numpy as np

from solver.arrays import Vector
from solver.checks.norms import largest_finite
from solver.model.problem import Problem, all_sides

HUGE_SIDE = 1e9  # the least size of a side that is dropped
APART = 1e4  # a huge side also exceeds this times the start and the sides that exclude 0
ALIKE = 1e2  # sides within this factor of each other are put back together


def without_huge_sides(problem: Problem, kept: float = 0.0) -> Problem:
    """The model less its huge sides that are above `kept` in size, or the same object if it has none."""
    lower, upper = all_sides(problem)
    if max(largest_finite(lower), largest_finite(upper)) < max(HUGE_SIDE, kept):
        return problem
    forced = max(lower.max(initial=0.0), -upper.min(initial=0.0), np.abs(problem.x0).max(initial=0.0))
    least, n, relaxed = max(HUGE_SIDE, APART * forced, kept), problem.n, copy.copy(problem)
    lower[lower <= -least], upper[upper >= least] = -np.inf, np.inf
    relaxed.lo, relaxed.bl, relaxed.hi, relaxed.bu = lower[:n], lower[n:], upper[:n], upper[n:]
    return relaxed if least_left_out(problem, relaxed) < np.inf else problem


def with_some_put_back(problem: Problem, relaxed: Problem) -> Problem:
    """Restore the smallest of the dropped sides, which are the most likely to be active."""
    return without_huge_sides(problem, ALIKE * least_left_out(problem, relaxed))


def least_left_out(problem: Problem, relaxed: Problem) -> float:
    written, left = (np.concatenate((each.lo, each.bl, each.hi, each.bu)) for each in (problem, relaxed))
    return float(np.abs(written).min(where=np.isinf(left), initial=np.inf))


def passes_left_out(problem: Problem, relaxed: Problem, x: Vector) -> bool:
    """Whether x violates a bound or a linear row that the relaxed model does not have."""
    rows = problem.matrix.dot(x)
    return any(
        (is_beyond & np.isinf(side)).any()
        for is_beyond, side in (
            (x < problem.lo, relaxed.lo),
            (x > problem.hi, relaxed.hi),
            (rows < problem.bl, relaxed.bl),
            (rows > problem.bu, relaxed.bu),
        )
    )
