"""The half of the optimality check that has no floor of 1: each residual against its own terms.

It is a componentwise backward error (Oettli and Prager, 1964), and so the same in any units. An entry whose
terms all vanish is set against a small share of the terms of the others (Arioli, Demmel and Duff, 1989).
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.checks.optimality import EPSILON, LAST_DIGITS, Balance, Check, Residuals, gradient_terms
from solver.checks.residuals import largest_ratio, typical
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.model.sizes import Sizes

# A variable that vanishes keeps this share of its start as its size, since a solution at 0 has no other.
START_SHARE = 1e-3
# The shares of the others' terms that stand in for an entry's own, and of all terms for an f of 0.
PRIMAL_SHARE, LINEAR_SHARE, DUAL_SHARE, GAP_SHARE = 1e-6, 1e-4, 1e-2, 1e-4


class OwnTerms(NamedTuple):
    residuals: Residuals
    worst: int  # the place of the larger of the primal and dual ones
    open_gain: float  # to first order, what moving each variable by its own size could gain
    noise: float  # the rounding of f's terms
    against: Vector  # what each entry of the dual residual was set against


def against_own_terms(problem: Problem, check: Check, tol: float) -> OwnTerms:
    """The dearer terms are added only while a residual exceeds `tol`, so one within it is an upper bound."""
    balance = check.balance
    assert balance is not None
    least = START_SHARE * np.abs(np.minimum(np.maximum(problem.x0, problem.lo), problem.hi))
    reach = np.maximum(np.abs(balance.x), least)
    J, f, r = balance.jacobian, abs(check.objective), balance.imbalance
    terms = pulls = np.abs(balance.gradient) + J.with_data(np.abs(J.data)).tdot(np.abs(balance.y))
    if largest_ratio(r, terms)[0] > tol or r.dot(reach) + balance.gap > tol * f:
        terms = pulls + gradient_terms(problem, balance, reach)
    against = terms
    if largest_ratio(r, against)[0] > tol:
        span = np.maximum(reach, _sizes(problem, check, reach, (terms - pulls) / reach))
        others = max((f + terms.dot(reach)) / len(r), typical(balance.gradient * span))
        against = terms + DUAL_SHARE * others / span
        if ((r > tol * against) & (reach < EPSILON * span)).any():  # x is all rounding, and has no start
            reach = np.maximum(reach, EPSILON * span)
            terms = pulls + gradient_terms(problem, balance, reach)
            against = terms + DUAL_SHARE * max(others, terms.dot(reach) / len(r)) / span
    dual, unbalanced = largest_ratio(r, against)

    primal, violated = _violation(problem, check, balance, least, tol)
    whole = float(terms.dot(reach))
    gap = balance.gap and balance.gap / (f + GAP_SHARE * whole or math.ulp(0.0))
    open_gain = float(np.maximum(r - LAST_DIGITS * terms, 0.0).dot(np.abs(balance.x)))
    worst = violated if primal > dual else unbalanced
    return OwnTerms(Residuals(primal, dual, gap), worst, open_gain, EPSILON * whole, against)


def _violation(
    problem: Problem, check: Check, balance: Balance, least: Vector, tol: float
) -> tuple[float, int]:
    """The largest violation as a distance, in shares of the variables' sizes, and its place."""
    if check.residuals.primal == 0:
        return 0.0, -1
    values, x = np.concatenate((balance.x, check.row_activities)), np.abs(balance.x)
    lower, upper = np.concatenate((problem.lo, problem.bl)), np.concatenate((problem.hi, problem.bu))
    excess = np.maximum(np.maximum(lower - values, values - upper), 0.0)

    def terms(reach: Vector) -> Vector:
        return np.concatenate((reach, balance.jacobian.absolute_dot(reach)))

    if (worst := largest_ratio(excess, terms(x)))[0] <= tol:
        return worst
    none = np.zeros(problem.n)  # the values may be all rounding, so the data speak without them too
    size = np.maximum(_sizes(problem, check, np.maximum(x, least), none), _sizes(problem, check, none, none))
    level = float(np.sqrt(x / size).mean()) ** 2
    # The solves that place x on its linear rows leave the rounding of its typical entry in all of them.
    of_solves = terms(np.full(problem.n, LINEAR_SHARE * float(np.sqrt(x).mean()) ** 2))
    if problem.nonlinear is not None:
        of_solves[problem.n + problem.nonlinear.rows] = 0.0
    return largest_ratio(excess, terms(x + least + max(PRIMAL_SHARE * level, EPSILON) * size) + of_solves)


def _sizes(problem: Problem, check: Check, reach: Vector, bend: Vector) -> Vector:
    assert check.balance is not None
    if isinstance(problem.objective, QuadraticForm) and problem.nonlinear is None:
        bend = problem.objective.H.diagonal()
    lower, upper = np.concatenate((problem.lo, problem.bl)), np.concatenate((problem.hi, problem.bu))
    return Sizes(check.balance.jacobian, lower, upper, reach, check.balance.gradient, bend, check.objective).x
