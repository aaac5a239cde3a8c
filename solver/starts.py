"""A warm start from what the caller gives: a `Start`, or the `Result` of a model that may differ."""

from typing import cast

import numpy as np

from solver.arrays import Vector, as_vector
from solver.model.names import matched, unpacked
from solver.model.problem import Problem
from solver.result import Result, Start


def checked_start(start: Start | Result | None, problem: Problem) -> Start | None:
    if start is None:
        return None
    if not isinstance(start, Start | Result):
        raise ValueError(f"start must be a solver.Start or a solver.Result, not {type(start).__name__}")
    if isinstance(start, Result):
        if (matching := start_for(problem, start)) is None:
            raise ValueError(
                f"start has {len(start.x):,} variables, not {problem.n:,}, and no name is the same"
            )
        start = matching
    y, z = start.row_duals, start.bound_duals
    return Start(
        as_vector("start.x", start.x, problem.n),
        None if y is None else as_vector("start.row_duals", y, problem.m),
        None if z is None else as_vector("start.bound_duals", z, problem.n),
    )


def start_for(problem: Problem, result: Result) -> Start | None:
    """Match the result's entries to the problem's by name, or by position if they share no name.

    A new variable begins at the model's x0, and a new row with a dual of 0. None if nothing matches.
    """
    x, y, z, own, names = result.x, result.row_duals, result.bound_duals, result._names, problem.names()
    if (own.variables, len(x)) != (names.variables, problem.n):
        known = unpacked(own.variables, "x", len(x))
        if (found := matched(x, known, problem.variable_names, problem.x0)) is not None:
            x, z = found, cast(Vector, matched(z, known, problem.variable_names, 0.0))
        elif len(x) != problem.n:
            return None
    if (own.rows, len(y)) != (names.rows, problem.m):
        found = matched(y, unpacked(own.rows, "c", len(y)), problem.row_names, 0.0)
        y = found if found is not None else y if len(y) == problem.m else np.zeros(problem.m)
    return Start(x, y, z)
