"""The model as the user wrote it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from solver.arrays import Vector, as_bounds, as_vector
from solver.linalg.sparse import Sparse
from solver.model.forcing import LinearRows
from solver.model.matrices import as_sparse
from solver.model.names import Names, Packed, unpacked
from solver.model.objective import NonlinearRows, Objective, QuadraticForm

if TYPE_CHECKING:
    from solver.model.formulation import Formulation

NO_NAMES = Names()


class Problem:
    """min (or max) f(x) subject to bl ≤ Ax ≤ bu and lo ≤ x ≤ hi.

    Arrays are copied. A bound that is left out, or of size 1e20 or more, is infinite; a scalar holds for
    every entry. The start `x0` need not be feasible. `nonlinear` adds terms to some of the rows.
    """

    _variable_names: Packed = None
    _row_names: Packed = None
    formulation: "Formulation | None" = None
    # Of the single numbers that have been set, so that `rhs:ROW` keeps its side after an infinite value.
    places: Mapping[str, Any] = MappingProxyType({})

    def __init__(
        self,
        objective: Objective,
        A: Any = None,
        bl: Any = None,
        bu: Any = None,
        lo: Any = None,
        hi: Any = None,
        *,
        x0: Any = None,
        maximize: bool = False,
        name: str = "",
        variable_names: Sequence[str] | None = None,
        row_names: Sequence[str] | None = None,
        nonlinear: NonlinearRows | None = None,
    ) -> None:
        if not isinstance(objective, Objective):
            raise ValueError(f"objective must be a solver.Quadratic, not {type(objective).__name__}")
        self.objective = objective
        self.n = n = objective.n
        self._A: Any = Sparse.zero(0, n) if A is None else as_sparse("A", A, n)
        self.m = m = int(self._A.rows)
        self.bl = as_bounds("bl", bl, m, -np.inf)
        self.bu = as_bounds("bu", bu, m, np.inf)
        self.lo = as_bounds("lo", lo, n, -np.inf)
        self.hi = as_bounds("hi", hi, n, np.inf)
        self.x0 = as_vector("x0", 0.0 if x0 is None else x0, n)
        self.maximize = maximize
        self.name = name
        if variable_names is not None:
            self._variable_names = _packed("variable_names", variable_names, n)
        if row_names is not None:
            self._row_names = _packed("row_names", row_names, m)
        self.nonlinear = nonlinear

    @cached_property
    def variable_names(self) -> list[str]:
        return unpacked(self._variable_names, "x", self.n)

    @cached_property
    def row_names(self) -> list[str]:
        return unpacked(self._row_names, "c", self.m)

    def names(self) -> Names:
        own = vars(self)  # a caller may have assigned other names
        names = own.get("variable_names", self._variable_names), own.get("row_names", self._row_names)
        return NO_NAMES if names == (None, None) else Names(*names)

    @property
    def A(self) -> Any:
        """The rows, as a scipy.sparse.csc_array."""
        if isinstance(A := self._A, Sparse):
            self._A = A = A.to_scipy()
        return A

    @A.setter
    def A(self, matrix: Any) -> None:
        self._A = matrix

    @property
    def matrix(self) -> Sparse:
        """A as the kernels take it, which needs no SciPy."""
        return A if isinstance(A := self._A, Sparse) else Sparse.of(A)

    def copy(self) -> "Problem":
        """A shallow copy, in a tenth of the time of `copy.copy`."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.n} variables, {self.m} rows>"


def is_qp(problem: Problem) -> bool:
    """Whether f is linear or quadratic, and the rows are linear."""
    return isinstance(problem.objective, QuadraticForm) and problem.nonlinear is None


def sense_of(problem: Problem) -> float:
    """The sign that makes f a function to minimize."""
    return -1.0 if problem.maximize else 1.0


def all_sides(problem: Problem) -> tuple[Vector, Vector]:
    """The lower and the upper side of each constraint, the bounds first, as new arrays."""
    return np.concatenate((problem.lo, problem.bl)), np.concatenate((problem.hi, problem.bu))


def check_is_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a solver.Problem, not {type(problem).__name__}")


def note_region(problem: Problem) -> None:
    """Tell the functions the bounds and the rows as they now stand, since an update keeps the functions."""
    rows = problem.nonlinear
    linear = LinearRows(problem.matrix, problem.bl, problem.bu, None if rows is None else rows.rows)
    problem.objective.note_region(problem.lo, problem.hi, linear)
    if rows is not None:
        rows.function.note_region(problem.lo, problem.hi, linear)


def sharpen_derivatives(problem: Problem) -> bool:
    """Make finite differences as accurate as they can be. Return whether any have changed."""
    rows = problem.nonlinear is not None and problem.nonlinear.function.sharpen_derivatives()
    return problem.objective.sharpen_derivatives() or rows


def has_kinks(problem: Problem) -> bool:
    return problem.objective.has_kinks or (
        problem.nonlinear is not None and problem.nonlinear.function.has_kinks
    )


def _packed(argument: str, names: Sequence[str], size: int) -> Packed:
    """The names as one text, which saves memory, since a solve seldom needs them."""
    if len(names) != size:
        raise ValueError(f"{argument} must have {size} entries, but has {len(names)}")
    with suppress(TypeError):
        if (text := "\n".join(names)).count("\n") == size - 1:
            return text
    return list(names)
