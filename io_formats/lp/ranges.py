"""Other solvers refuse `2 <= x + y <= 5`, so such a row is written as two rows and read back as one."""

import numpy as np

from io_formats.assembly import with_rows
from solver import Problem
from solver.model.objective import NonlinearRows

UPPER_HALF = "~upper"  # ends the name of the second row


def join_halves(problem: Problem) -> Problem:
    """Merge each row `r: … >= a` with a next row `r~upper: … <= b` that still has the same terms."""
    names, nonlinear = problem.row_names, problem.nonlinear
    second = np.array([k for k in range(1, problem.m) if names[k] == names[k - 1] + UPPER_HALF], dtype=int)
    if not len(second):
        return problem
    A = problem.A.tocsr()
    alike = np.diff((A[second] != A[second - 1]).indptr) == 0
    second = second[alike & (problem.bu[second - 1] == np.inf) & (problem.bl[second] == -np.inf)]
    second = second[~np.isin(second - 1, second)]
    if nonlinear:
        second = second[~np.isin(second, nonlinear.rows) & ~np.isin(second - 1, nonlinear.rows)]

    kept = np.delete(np.arange(problem.m), second)
    bu = problem.bu.copy()
    bu[second - 1] = bu[second]
    nonlinear = nonlinear and NonlinearRows(np.searchsorted(kept, nonlinear.rows), nonlinear.function)
    return with_rows(problem, A[kept], problem.bl[kept], bu[kept], [names[k] for k in kept], nonlinear)
