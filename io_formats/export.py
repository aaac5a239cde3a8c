"""What the writers share: a model's terms in plain lists, numbers as text, and names that a format allows."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any

import scipy.sparse as sp

from io_formats.assembly import FreshNames
from io_formats.diagnostics import quote
from io_formats.errors import WriteError, WriteWarning
from solver import Problem, Quadratic
from solver.arrays import INFINITE
from solver.model.quadratic_rows import QuadraticRows

Linear = list[tuple[int, float]]
Triangle = list[tuple[int, int, float]]  # of a Hessian: (i, j, value) with i ≤ j

NO_BOUND = "1e30"  # where a number is needed, as not every reader knows a word for infinity


class Terms:
    """The objective and the rows of a model that has been multiplied out."""

    def __init__(self, problem: Problem) -> None:
        objective = problem.objective
        assert isinstance(objective, Quadratic)
        self.costs: list[float] = objective.c.tolist()
        self.constant = objective.constant
        upper = sp.triu(sp.csr_array(objective.Q), format="csr").tocoo()
        self.hessian: Triangle = _zipped(upper.row, upper.col, upper.data)
        self.row_hessians = _row_hessians(problem)


class NamedWriter:
    """The common ground of MPS and LP: one rule for the names of rows and columns, and no start point."""

    def __init__(self, problem: Problem, format: str, repair: Callable[[str], str]) -> None:
        self.problem = problem
        self.terms = Terms(problem)
        self.columns = fit_names(problem.variable_names, repair, "variable", format)
        self.rows = fit_names(problem.row_names, repair, "row", format)
        if problem.x0.any():
            warnings.warn(
                f"{format} cannot hold a start point, so it is left out", WriteWarning, stacklevel=2
            )


def _row_hessians(problem: Problem) -> dict[int, Triangle]:
    if problem.nonlinear is None:
        return {}
    rows, function = problem.nonlinear.rows, problem.nonlinear.function
    assert isinstance(function, QuadraticRows)
    hessians: dict[int, Triangle] = {}
    for row, i, j, value in _zipped(rows[function.k], function.i, function.j, function.values):
        hessians.setdefault(row, []).append((i, j, value))
    return hessians


def _zipped(*arrays: Any) -> list[Any]:
    return list(zip(*(array.tolist() for array in arrays), strict=True))


def slices(matrix: sp.csc_array | sp.csr_array) -> Iterator[Linear]:
    """The entries of each column of a CSC matrix, or of each row of a CSR matrix."""
    indptr, indices, data = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for start, end in pairwise(indptr):
        yield list(zip(indices[start:end], data[start:end], strict=True))


def number(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(value + 0.0).removesuffix(".0")  # the sum turns -0 into 0


def bound(value: float) -> str:
    return number(value).replace("inf", NO_BOUND)


def coefficient(value: float) -> str:
    if abs(value) >= INFINITE:
        raise WriteError(
            f"the coefficient {value:g} would be read as infinite; rescale the model, or write JSON"
        )
    return number(value)


def signed(value: float, show: Callable[[float], str]) -> str:
    return f"{'-' if value < 0 else '+'} {show(abs(value))}"


def signed_sum(terms: Iterable[tuple[float, str]], show: Callable[[float], str], times: str) -> list[str]:
    """Each (value, name) as a term such as "- 2 x", in which `times` is the blank."""
    return [
        f"+ {name}" if value == 1 else f"- {name}" if value == -1 else signed(value, show) + times + name
        for value, name in terms
    ]


def fit_names(names: list[str], repair: Callable[[str], str], what: str, format: str) -> list[str]:
    """Distinct names that the format allows. `repair` makes one, and leaves it alone if it is one already."""
    repaired = [repair(name) for name in names]
    if repaired == names and len(set(names)) == len(names):
        return names
    unclaimed = {name for name, new in zip(names, repaired, strict=True) if name == new}
    fresh, fitted, changes = FreshNames(unclaimed), [], []
    for name, new in zip(names, repaired, strict=True):
        if name in unclaimed:
            unclaimed.remove(name)
            fitted.append(name)
        else:
            fitted.append(fresh.like(new))
            changes.append((name, fitted[-1]))
    old, new = map(quote, changes[0])
    total = f" ({len(changes):,} such names in all)" if len(changes) > 1 else ""
    text = f"{format} cannot hold the {what} name {old}, which is written as {new}{total}"
    warnings.warn(text, WriteWarning, stacklevel=2)
    return fitted
