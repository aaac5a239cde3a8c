"""The .sol file with which a solver answers AMPL, Pyomo or JuMP."""

from collections.abc import Iterator

import numpy as np

from io_formats.escapes import printable
from io_formats.nl import Header
from solver import Problem, Result, Status

# Clients go by the hundreds. None is from 100 to 199, "probably solved", which they report as optimal.
CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 200,
    Status.LOCALLY_INFEASIBLE: 201,
    Status.UNBOUNDED: 300,
    Status.ITERATION_LIMIT: 400,
    Status.TIME_LIMIT: 401,
    Status.INTERRUPTED: 403,
    Status.STALLED: 500,
    Status.EVALUATION_ERROR: 501,
}
LOWER_DUALS, UPPER_DUALS = "ipopt_zL_out", "ipopt_zU_out"  # the only names that JuMP reads
REAL_ON_VARIABLES = 4  # the kind of these suffixes


def ampl_solution(problem: Problem, header: Header, result: Result, signature: str) -> Iterator[str]:
    """The file's lines. Its message, which clients show, opens with `signature`."""
    message = [f"{signature}: {result.status}; {result.message}"]
    message += [f"conflict: {constraint}" for constraint in result.conflict]
    if np.isfinite(result.objective):
        message.append(f"objective {result.objective:.15g}; iterations {result.iterations}")
    tolerance = [] if header.tolerance is None else [header.tolerance]
    options = [len(header.options) + 2 * len(tolerance), *header.options]
    sizes = [problem.m, problem.m, problem.n, problem.n]
    for part in (map(printable, message), ["", "Options"], options, sizes, tolerance):
        yield from (f"{item}\n" for item in part)
    for vector in (result.row_duals, result.x):
        yield from (f"{value!r}\n" for value in vector.tolist())
    yield f"objno 0 {CODES[result.status]}\n"
    yield from _bound_duals(problem, result)


def _bound_duals(problem: Problem, result: Result) -> Iterator[str]:
    """Zeros are written too, since Pyomo has no entry for a variable that is left out."""
    if problem.n == 0:
        return
    z = result.bound_duals
    of_lower = z < 0 if problem.maximize else z > 0
    for name, chosen in ((LOWER_DUALS, of_lower), (UPPER_DUALS, ~of_lower)):
        yield f"suffix {REAL_ON_VARIABLES} {problem.n} {len(name) + 1} 0 0\n{name}\n"
        yield from (f"{j} {value!r}\n" for j, value in enumerate(np.where(chosen, z, 0.0).tolist()))
