"""Which infeasibilities are within the rounding of the data as typed, and so are ignored."""

import numpy as np

from solver.arrays import Vector
from solver.checks.farkas import farkas_sum
from solver.constants import SUM_ROUNDING
from solver.model.problem import Problem

WRITTEN_DIGITS = 1e-8  # an infeasibility above this share of its terms always counts
# A number counts as rounded if it has LEAST_DIGITS to MOST_DIGITS digits, LEAST_DECIMALS or more decimals.
LEAST_DIGITS, LEAST_DECIMALS, MOST_DIGITS = 6, 4, 13
CUT_OFF = 0.75  # the error of such a number in units of its last place, between rounding and truncation
# A longer number was computed, and has the relative error COMPUTED. If no bound is in the conflict, it has
# WRITTEN_DIGITS, capped at the absolute error SLIGHT so that a huge number cannot hide an infeasibility.
COMPUTED, SLIGHT = 1e-12, 1e-7


def is_rounding(problem: Problem, y: Vector) -> bool:
    """Whether the contradiction that y proves goes away if each number moves within its last digit."""
    total = farkas_sum(problem, y)
    if not SUM_ROUNDING * total.terms < total.excess <= WRITTEN_DIGITS * total.terms:
        return total.excess <= SUM_ROUNDING * total.terms
    A, rows_alone = problem.matrix, not total.combined.any()
    of_entries = A.with_data(uncertainty(A.data, rows_alone)).absolute_dot(total.x)
    of_rows = np.abs(y) @ (uncertainty(total.sides, rows_alone) + of_entries)
    return bool(total.excess <= of_rows + np.abs(total.combined) @ uncertainty(total.x, rows_alone))


def uncertainty(values: Vector, lenient: bool) -> Vector:
    """The uncertainty of each number, judged by its digits. Short numbers and integers are exact."""
    size = np.abs(values)
    errors = np.maximum(COMPUTED * size, lenient * np.minimum(WRITTEN_DIGITS * size, SLIGHT))
    leading = np.floor(np.log10(np.where(size > 0, size, 1.0)))
    for digits in range(MOST_DIGITS, 0, -1):
        place = 10.0 ** (leading + 1 - digits)
        fits = np.abs(np.rint(size / place) * place - size) <= 4 * np.spacing(size)
        is_cut = (digits >= LEAST_DIGITS) & (digits - 1 - leading >= LEAST_DECIMALS)
        errors = np.where(fits, is_cut * CUT_OFF * place, errors)
    return np.where(size == np.rint(size), 0.0, errors)
