"""The .sol file with which a solver answers AMPL, Pyomo or JuMP."""

from collections.abc import Iterator

import numpy as np

from io_formats.escapes import printable
from io_formats.nl import NlFile
from solver import Result, Status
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


def ampl_message(result: Result, signature: str) -> list[str]:
    """The lines that clients show."""
    message = [f"{signature}: {result.status}; {result.message}"]
    message += [f"conflict: {constraint}" for constraint in result.conflict]
    if np.isfinite(result.objective):
        message.append(f"objective {result.objective:.15g}; iterations {result.iterations}")
    return list(map(printable, message))


def ampl_solution(model: NlFile, result: Result, signature: str, *, suffixes: bool = True) -> Iterator[str]:
    """The file's lines. Without `suffixes` it has no status code either, and ends with x."""
    problem, header = model.problem, model.header
    tolerance = [] if header.tolerance is None else [header.tolerance]
    options = [len(header.options) + 2 * len(tolerance), *header.options]
    sizes = [problem.m, problem.m, problem.n, problem.n]
    # ASL rejects a block of no options, and then expects no sizes.
    block = ["Options", *options, *sizes, *tolerance] if header.options else []
    yield from (f"{item}\n" for item in (*ampl_message(result, signature), "", *block))
    for vector in (result.row_duals, result.x):
        yield from (f"{value!r}\n" for value in vector.tolist())
    if not suffixes:
        return
    objective = model.objective_number - 1 if header.objectives else 0  # from 0, and −1 where none is used
    yield f"objno {objective} {CODES[result.status]}\n"
    for kind, name, values in _suffixes(model, result):
        if len(values):  # zeros are written too, since Pyomo has no entry for what is left out
            yield f"suffix {kind} {len(values)} {len(name) + 1} 0 0\n{name}\n"
            yield from (f"{index} {value!r}\n" for index, value in enumerate(values.tolist()))


def _suffixes(model: NlFile, result: Result) -> Iterator[tuple[int, str, Vector]]:
    z = result.bound_duals
    of_lower = z < 0 if model.problem.maximize else z > 0
    yield REAL_ON_VARIABLES, LOWER_DUALS, np.where(of_lower, z, 0.0)
    yield REAL_ON_VARIABLES, UPPER_DUALS, np.where(of_lower, 0.0, z)
    if model.header.byte_order is None:  # for Pyomo; AMPL, which sends binary files, has an `rc` of its own
        yield REAL_ON_VARIABLES, "rc", z
    for kind, stem, ranges in (
        (REAL_ON_VARIABLES, "sensobj", result.cost_ranges),
        (REAL_ON_ROWS, "sensrhs", result.side_ranges),
    ):
        if ranges is not None:
            for end, values in zip(("lo", "hi"), np.clip(ranges, -NO_END, NO_END).T, strict=True):
                yield kind, stem + end, values
