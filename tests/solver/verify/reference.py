"""The verifier's rule for a small convex QP, stated with dense NumPy and exact fractions."""

from fractions import Fraction

import numpy as np

EPSILON = np.finfo(float).eps
LAST_DIGITS = 32 * EPSILON


def backward_errors(problem, x, y, z):
    """The largest violation, slack under a multiplier and dual residual, each over its rounding."""
    H, c, A = problem.objective.H.to_scipy().toarray(), problem.objective.c, problem.A.toarray()
    g = H @ x + c
    # An entry is uncertain by its own last digits, and up to a point by those of the largest.
    of_x = 1e-15 * abs(x) + np.minimum(2 * abs(x), min(LAST_DIGITS * abs(x).max(), 1e-9))
    spread = np.minimum(2 * abs(y), LAST_DIGITS * max(abs(y).max(), abs(g).max()))
    of_y = LAST_DIGITS * abs(y) + np.minimum(1e-12 * abs(y) + spread, 1e-9)
    of_values = np.r_[of_x, abs(A) @ of_x]
    of_slopes = LAST_DIGITS * abs(g) + abs(A).T @ of_y + abs(H) @ (of_x + LAST_DIGITS * abs(x))

    values, duals = np.r_[x, A @ x], np.r_[z, y]
    lower, upper = np.r_[problem.lo, problem.bl], np.r_[problem.hi, problem.bu]
    violation = np.maximum(lower - values, values - upper)
    slack = np.where(duals > 0, values - lower, np.where(duals < 0, upper - values, 0.0))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = violation / of_values, slack / of_values, abs(g - A.T @ y - z) / of_slopes
    return tuple(np.fmax.reduce(each, initial=0.0) for each in ratios)


def exact_value(problem, x):
    H, x = problem.objective.H.to_scipy().toarray(), [Fraction(value) for value in x]
    slopes = [sum(Fraction(h) * value for h, value in zip(row, x, strict=True)) for row in H]
    return sum((s / 2 + Fraction(c)) * v for s, c, v in zip(slopes, problem.objective.c, x, strict=True))


def violation(problem, x):
    """Over the size of the constraint's terms, or 1."""
    A = problem.A.toarray()
    values, terms = np.r_[x, A @ x], np.maximum(np.r_[abs(x), abs(A) @ abs(x)], 1.0)
    return (
        np.maximum(np.r_[problem.lo, problem.bl] - values, values - np.r_[problem.hi, problem.bu]) / terms
    ).max()


def refutes(problem, x, other):
    """Whether the other point is feasible, and x is worse or is not feasible."""
    is_better = exact_value(problem, other) < exact_value(problem, x)
    return violation(problem, other) <= 1e-13 and (is_better or violation(problem, x) > 1e-15)
