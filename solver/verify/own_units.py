"""A model and its answer in the units that its data suggest, which do not depend on the written ones.

The verifier's solves, and its bound on a solve's rounding, are normwise. Where the written units are far
apart, the largest would hide the others. The change is by powers of two, so the model stays the same.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.checks.residuals import Answer, check
from solver.linalg.vectors import joined, spread
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem, all_sides
from solver.presolve.huge_sides import without_huge_sides
from solver.scaling.change import FAR_APART
from solver.scaling.equilibration import equilibrate, scale_matrix
from solver.scaling.exponents import size_of_f
from solver.scaling.scaled_functions import scaled_objective, scaled_rows
from solver.scaling.scales import Scales
from solver.verify.evidence import Evidence, Kind


class Units(NamedTuple):
    """The factors by which the variables, the rows and f are multiplied."""

    x: Vector
    rows: Vector
    f: float

    def problem_in(self, problem: Problem) -> Problem:
        scaled = problem.copy()  # a new Problem would take a side beyond 1e20 for infinite
        scaled.objective = scaled_objective(problem.objective, self.x, self.f)
        scaled.A = scale_matrix(problem.matrix, self.rows, 1 / self.x)
        scaled.nonlinear = scaled_rows(problem.nonlinear, joined(self.x, self.rows), problem.n)
        scaled.bl, scaled.bu = problem.bl * self.rows, problem.bu * self.rows
        scaled.lo, scaled.hi, scaled.x0 = problem.lo * self.x, problem.hi * self.x, problem.x0 * self.x
        return scaled

    def answer_in(self, scaled: Problem, answer: Answer, tol: float) -> Answer:
        x, y, z = answer.x * self.x, answer.y * self.f / self.rows, answer.z * self.f / self.x
        return Answer(x, y, z, check(scaled, x, y, z, tol))

    def evidence_out(self, evidence: Evidence, answer: Answer) -> Evidence:
        """For a better point than the written `answer`, or a ray."""
        kind, x, gain, terms, y, ray = evidence
        y, ray = None if y is None else y * self.rows / self.f, None if ray is None else ray / self.x
        if kind == Kind.VIOLATION:
            return Evidence(kind, x / self.x, answer.check.residuals.primal, 1.0, y)
        return Evidence(kind, x / self.x, gain / self.f, terms / self.f, y, ray)


def own_units(problem: Problem, answer: Answer) -> Units | None:
    """None unless the written units are far apart."""
    if _spread_of_data(problem) <= FAR_APART:
        return None
    f, balance = problem.objective, answer.check.balance
    assert balance is not None
    J, (lower, upper) = balance.jacobian, all_sides(without_huge_sides(problem))
    slopes, bends = balance.gradient, np.zeros(problem.n)
    if isinstance(f, QuadraticForm):
        slopes, bends = f.c, f.H.diagonal()
    sizes = np.exp2(np.rint(np.log2(Scales(J, lower, upper, answer.x, slopes, bends).x)))
    rows = equilibrate(scale_matrix(J, np.ones(problem.m), sizes), lower, upper, None).unit[problem.n :]
    if spread(joined(1 / sizes, rows)) <= FAR_APART:
        return None
    return Units(1 / sizes, rows, 2.0 ** -round(math.log2(size_of_f(slopes, bends, sizes) or 1.0)))


def _spread_of_data(problem: Problem) -> float:
    """Only data count, since a value or a derivative at the answer may be small by chance."""
    f, of_rows = problem.objective, spread(problem.matrix.data)
    if isinstance(f, QuadraticForm) and problem.nonlinear is None:
        return max(of_rows, spread(f.c), math.sqrt(spread(f.H.data)))
    return max(of_rows, spread(joined(problem.lo, problem.hi)))
