"""Multiply out the rows of a JSON or .nl model that are quadratic, so that MPS and LP can hold them."""

from collections.abc import Iterator
from functools import reduce
from operator import or_

import numpy as np
import scipy.sparse as sp

from io_formats.assembly import Mask, among, with_rows
from io_formats.diagnostics import quote
from io_formats.errors import WriteError
from solver import Problem, Quadratic
from solver.arrays import Indices, Vector
from solver.autodiff.functions import GraphFunction
from solver.model.objective import NonlinearRows, VectorFunction
from solver.model.quadratic_rows import QuadraticRows


def multiplied_out(problem: Problem, format: str) -> Problem:
    """The same model with a Quadratic objective and QuadraticRows. One of higher degree is refused."""
    refusal = f"is not linear or quadratic, so pasa cannot write it as {format}"
    if not isinstance(problem.objective, Quadratic):
        raise WriteError(f"the objective {refusal}")
    if problem.nonlinear is None or isinstance(problem.nonlinear.function, QuadraticRows):
        return problem
    rows, function = problem.nonlinear.rows, problem.nonlinear.function
    if (beyond := _beyond_quadratic(function)).any():
        name = quote(problem.row_names[rows[beyond.argmax()]])
        raise WriteError(f"the row {name} {refusal}")

    # c(x) = c(0) + c′(0) x + ½ xᵀHx
    origin = np.zeros(problem.n)
    place = sp.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(problem.m, len(rows)))
    constants, slopes = place @ function.value(origin), sp.csr_array(function.jacobian(origin).to_scipy())
    k, i, j, values = map(np.concatenate, zip(*_hessian_columns(function, slopes), strict=True))
    if not all(np.isfinite(numbers).all() for numbers in (constants, slopes.data, values)):
        raise WriteError("a quadratic row has a coefficient that is NaN or infinite")
    terms = QuadraticRows(len(rows), problem.n, k, i, j, values)
    return with_rows(
        problem,
        problem.A + place @ slopes,
        problem.bl - constants,
        problem.bu - constants,
        problem.row_names,
        NonlinearRows(rows, terms) if len(values) else None,
    )


def _beyond_quadratic(function: VectorFunction) -> Mask:
    if not isinstance(function, GraphFunction):
        return np.ones(function.size, dtype=bool)
    return function.degrees() > 2


def _hessian_columns(
    function: VectorFunction, pattern: sp.csr_array
) -> Iterator[tuple[Indices, Indices, Indices, Vector]]:
    """Entries (k, i, j, value) of the upper triangles. One product serves rows that share no variable."""
    n = pattern.shape[1]
    for group in _disjoint_groups(pattern):
        part = pattern[group]
        counts = np.diff(part.indptr)
        k, i, starts = np.repeat(group, counts), part.indices, np.repeat(part.indptr[:-1], counts)
        weights = np.bincount(group, minlength=function.size).astype(float)
        for step in range(max(counts.max(), 1)):
            active = np.repeat(counts > step, counts)
            j = i[starts[active] + step]
            values = function.hessian_product(np.zeros(n), weights, among(n, j).astype(float))[i[active]]
            kept = (i[active] <= j) & (values != 0)
            yield k[active][kept], i[active][kept], j[kept], values[kept]


def _disjoint_groups(pattern: sp.csr_array) -> Iterator[Indices]:
    """Each row joins the first group that has none of its variables."""
    groups: dict[int, list[int]] = {}
    member = [0] * pattern.shape[1]  # for each variable, a bit for each group that has it
    for row, columns in enumerate(np.split(pattern.indices, pattern.indptr[1:-1])):
        taken = reduce(or_, (member[j] for j in columns), 0)
        bit = ~taken & (taken + 1)
        for j in columns:
            member[j] |= bit
        groups.setdefault(bit.bit_length(), []).append(row)
    return (np.array(rows, dtype=np.int32) for rows in groups.values())
