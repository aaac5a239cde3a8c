"""From the tables of entries that a scanner fills to the arrays of a problem."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from io_formats.scanning import Table
from solver import Problem
from solver.arrays import Indices, Vector
from solver.linalg.sparse import Sparse
from solver.model.objective import NonlinearRows, Quadratic
from solver.model.quadratic_rows import QuadraticRows

Mask = NDArray[np.bool_]

OBJECTIVE = -1  # the objective's row number


def select(table: Table, wanted: Mask) -> Table:
    return table if wanted.all() else Table(*(column[wanted] for column in table))  # type: ignore[arg-type]


def among(size: int, *lists: Indices) -> Mask:
    """Which of 0, …, size - 1 stand in any of the lists."""
    found = np.zeros(size, dtype=bool)
    for places in lists:
        found[places] = True
    return found


class FreshNames:
    """Hands out names that differ from each other and from those already `taken`."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._uses = dict.fromkeys(taken, 1)

    def like(self, wanted: str) -> str:
        """`wanted`, with a number after it if need be."""
        name = wanted
        while name in self._uses:
            self._uses[wanted] += 1
            name = f"{wanted}_{self._uses[wanted]}"
        self._uses[name] = 1
        return name


def repeats(keys: NDArray[Any]) -> Mask:
    """Which keys have stood earlier in the list."""
    repeated = np.zeros(len(keys), dtype=bool)
    ordered = np.sort(keys)
    same = ordered[1:] == ordered[:-1]
    if same.any():
        repeated[np.argsort(keys, kind="stable")[1:]] = same
    return repeated


def assign_last(target: Vector, places: Indices, values: Vector) -> None:
    """target[places] = values, in which the last value for a place wins."""
    last = ~repeats(places[::-1])[::-1]
    target[places[last]] = values[last]


def functions(
    shape: tuple[int, int], linear: Table, quadratic: Table, quadratic_rows: Indices, constant: float
) -> tuple[Quadratic, Sparse, NonlinearRows | None]:
    """The objective, the matrix A and the rows' quadratic terms. Repeated entries add up.

    `linear` holds (row, column, coefficient). `quadratic` holds entries of the Hessian of the row that
    `quadratic_rows` gives, and each stands for its mirror image too.
    """
    n = shape[1]
    costs, entries = select(linear, linear.i == OBJECTIVE), select(linear, linear.i != OBJECTIVE)
    c = np.bincount(costs.j, costs.value, minlength=n)
    A = Sparse.from_entries(*shape, entries.i, entries.j, entries.value)

    terms = select(quadratic, quadratic_rows == OBJECTIVE)
    mirror = select(terms, terms.i != terms.j)
    i, j = np.minimum(terms.i, terms.j), np.maximum(terms.i, terms.j)  # so that both triangles add up alike
    i, j = np.r_[i, np.maximum(mirror.i, mirror.j)], np.r_[j, np.minimum(mirror.i, mirror.j)]
    objective = Quadratic(Sparse.from_entries(n, n, i, j, np.r_[terms.value, mirror.value]), c, constant)

    in_rows = (quadratic_rows != OBJECTIVE) & (quadratic.value != 0)
    if not in_rows.any():
        return objective, A, None
    terms = select(quadratic, in_rows)
    rows, which = np.unique(quadratic_rows[in_rows], return_inverse=True)
    return (
        objective,
        A,
        NonlinearRows(rows, QuadraticRows(len(rows), n, which, terms.i, terms.j, terms.value)),
    )


def with_rows(
    problem: Problem, A: Any, bl: Vector, bu: Vector, names: list[str], nonlinear: NonlinearRows | None
) -> Problem:
    """The problem with these rows in place of its own."""
    return Problem(
        problem.objective,
        A,
        bl,
        bu,
        problem.lo,
        problem.hi,
        x0=problem.x0,
        maximize=problem.maximize,
        name=problem.name,
        variable_names=problem.variable_names,
        row_names=names,
        nonlinear=nonlinear,
    )
