"""Rows with two sides. Other solvers refuse `2 <= x + y <= 5`, so one is written as two rows and read as one."""

import numpy as np
import scipy.sparse as sp

from solver import Problem
from solver.objective import NonlinearRows

UPPER_HALF = "~upper"  # ends the name of the second row


def join_halves(problem: Problem) -> Problem:
    """Merge each row `r: … >= a` with a next row `r~upper: … <= b` that still has the same terms."""
    names, nonlinear = problem.row_names, problem.nonlinear
    second = np.array([k for k in range(1, problem.m) if names[k] == names[k - 1] + UPPER_HALF], dtype=int)
    if not len(second):
        return problem
    A = sp.csr_array(problem.A)
    alike = np.diff((A[second] != A[second - 1]).indptr) == 0
    second = second[alike & (problem.bu[second - 1] == np.inf) & (problem.bl[second] == -np.inf)]
    second = second[~np.isin(second - 1, second)]
    if nonlinear:
        second = second[~np.isin(second, nonlinear.rows) & ~np.isin(second - 1, nonlinear.rows)]

    kept = np.delete(np.arange(problem.m), second)
    bu = problem.bu.copy()
    bu[second - 1] = bu[second]
    return Problem(
        problem.objective,
        A[kept],
        problem.bl[kept],
        bu[kept],
        problem.lo,
        problem.hi,
        maximize=problem.maximize,
        name=problem.name,
        variable_names=problem.variable_names,
        row_names=[names[k] for k in kept],
        nonlinear=nonlinear and NonlinearRows(np.searchsorted(kept, nonlinear.rows), nonlinear.function),
    )
