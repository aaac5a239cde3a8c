"""Solving one model again and again as its data change."""

import copy
from typing import Any

import numpy as np

from solver.arrays import as_bounds, as_vector
from solver.clock import Clock
from solver.driver import checked_options, drive, logged
from solver.linalg.sparse import Sparse
from solver.methods.small_qp import DenseSolver
from solver.model.matrices import as_shaped, symmetric_part
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.observer import Observer
from solver.presolve.working_model import Model
from solver.qp.projection.projector import Projector
from solver.result import Result, Start, Status
from solver.strategy.attempt import Working


class Solver:
    """Keeps the scaling, the ordering, the factor and the active set from one solve to the next.

    It takes the options of `solve`, but does no presolve, since that depends on the bounds. The caller's
    problem is not changed.
    """

    def __init__(self, problem: Problem, *, verbose: bool = False, **options: Any) -> None:
        self._options, self._verbose = checked_options(options), verbose
        self._problem = copy.copy(problem)
        if isinstance(problem.objective, QuadraticForm):
            self._problem.objective = copy.copy(problem.objective)
        self._clock, self._dense = Clock(), DenseSolver()
        self._last: Working | None = None
        self._start: Start | None = None
        self._has_new_matrix = False

    def update(
        self,
        *,
        c: Any = None,
        bl: Any = None,
        bu: Any = None,
        lo: Any = None,
        hi: Any = None,
        A: Any = None,
        Q: Any = None,
    ) -> None:
        """Replace some bounds, the rows, or parts of a quadratic objective. None leaves an array alone.

        A matrix keeps its shape. It is ordered anew only if its nonzeros are in other places.
        """
        problem = self._problem
        n, m, f, kept = problem.n, problem.m, problem.objective, problem.matrix
        bounds = (
            problem.bl if bl is None else as_bounds("bl", bl, m, -np.inf),
            problem.bu if bu is None else as_bounds("bu", bu, m, np.inf),
            problem.lo if lo is None else as_bounds("lo", lo, n, -np.inf),
            problem.hi if hi is None else as_bounds("hi", hi, n, np.inf),
        )
        rows = kept if A is None else _on_pattern_of(kept, as_shaped("A", A, m, n))
        if c is not None or Q is not None:
            if not isinstance(f, QuadraticForm):
                name = "Q" if c is None else "c"
                raise ValueError(f"{name} can be updated only where the objective is linear or quadratic")
            H = f.H if Q is None else _on_pattern_of(f.H, symmetric_part(as_shaped("Q", Q, n, n)))
            f.c, f.written = f.c if c is None else as_vector("c", c, n), None
            if H is not f.H:
                problem.objective = QuadraticForm(H, f.c, f.constant)
        if rows is not kept or problem.objective is not f:
            problem.A, self._dense, self._has_new_matrix = rows, DenseSolver(), True
        problem.bl, problem.bu, problem.lo, problem.hi = bounds

    def solve(self) -> Result:
        """Solve the model as it now stands, from the last optimal solution."""
        result = logged(self._drive, self._problem, self._options) if self._verbose else self._drive(None)
        if result.status == Status.OPTIMAL:
            self._start = Start(result.x.copy(), result.row_duals.copy(), result.bound_duals.copy())
        return result

    def _drive(self, observer: Observer | None) -> Result:
        return drive(
            self._problem, self._options, self._start, observer, self._clock, self._prepare, self._dense
        )

    def _prepare(self, problem: Problem) -> Working:
        last = self._last
        if last is None or self._has_new_matrix:
            model = Model(problem, presolve=False)
            self._last, self._has_new_matrix = Working(model, Projector(model.region, self._clock)), False
            if last is not None:
                self._last.projector.borrow_orderings(last.projector)
            return self._last
        last.model.refresh(problem)
        last.projector.known_feasible = False
        return last


def _on_pattern_of(old: Sparse, new: Sparse) -> Sparse:
    """The new matrix, with as much of the old as is the same, since that is how sameness is told."""
    if not (_same(old.indptr, new.indptr) and _same(old.indices, new.indices)):
        return new
    return old if _same(old.data, new.data) else old.with_data(new.data)


def _same(one: Any, other: Any) -> bool:
    return bool(one.tobytes() == other.tobytes())
