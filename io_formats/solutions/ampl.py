"""The .sol file with which a solver answers AMPL, Pyomo or JuMP."""

from collections.abc import Iterator

import numpy as np

from io_formats.escapes import printable
from io_formats.nl import Header
from solver import Problem, Result, Status
from solver.arrays import Vector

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
REAL_ON_VARIABLES, REAL_ON_ROWS = 4, 5  # the kinds of suffixes
NO_END = 1e100  # of a range


def ampl_solution(
    problem: Problem, header: Header, result: Result, signature: str, *, suffixes: bool = True
) -> Iterator[str]:
    """The file's lines. Its message, which clients show, opens with `signature`.

    Without `suffixes` it has no status code either, and ends with x.
    """
    message = [f"{signature}: {result.status}; {result.message}"]
    message += [f"conflict: {constraint}" for constraint in result.conflict]
    if np.isfinite(result.objective):
        message.append(f"objective {result.objective:.15g}; iterations {result.iterations}")
    tolerance = [] if header.tolerance is None else [header.tolerance]
    options = [len(header.options) + 2 * len(tolerance), *header.options]
    sizes = [problem.m, problem.m, problem.n, problem.n]
    # ASL rejects a block of no options, and then expects no sizes.
    block = ["Options", *options, *sizes, *tolerance] if header.options else []
    yield from (f"{item}\n" for item in (*map(printable, message), "", *block))
    for vector in (result.row_duals, result.x):
        yield from (f"{value!r}\n" for value in vector.tolist())
    if not suffixes:
        return
    yield f"objno 0 {CODES[result.status]}\n"
    for kind, name, values in _suffixes(problem, result):
        if len(values):  # zeros are written too, since Pyomo has no entry for what is left out
            yield f"suffix {kind} {len(values)} {len(name) + 1} 0 0\n{name}\n"
            yield from (f"{index} {value!r}\n" for index, value in enumerate(values.tolist()))


def _suffixes(problem: Problem, result: Result) -> Iterator[tuple[int, str, Vector]]:
    z = result.bound_duals
    of_lower = z < 0 if problem.maximize else z > 0
    yield REAL_ON_VARIABLES, LOWER_DUALS, np.where(of_lower, z, 0.0)
    yield REAL_ON_VARIABLES, UPPER_DUALS, np.where(of_lower, 0.0, z)
    for kind, stem, ranges in (
        (REAL_ON_VARIABLES, "sensobj", result.cost_ranges),
        (REAL_ON_ROWS, "sensrhs", result.side_ranges),
    ):
        if ranges is not None:
            for end, values in zip(("lo", "hi"), np.clip(ranges, -NO_END, NO_END).T, strict=True):
                yield kind, stem + end, values
