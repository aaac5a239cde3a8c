"""Solving one model again and again as its costs and bounds change."""

import copy
from typing import Any

import numpy as np

from solver.arrays import as_bounds, as_vector
from solver.driver import checked_options, drive, logged
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.presolve.model import Model
from solver.run.books import Run
from solver.run.observer import Observer
from solver.run.result import Result, Start, Status
from solver.watch import Watch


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
        self._watch = Watch()
        self._last: Run | None = None
        self._start: Start | None = None

    def update(
        self, *, c: Any = None, bl: Any = None, bu: Any = None, lo: Any = None, hi: Any = None
    ) -> None:
        """Replace the linear costs of a quadratic objective, or some bounds. None leaves an array alone."""
        problem = self._problem
        n, m, f = problem.n, problem.m, problem.objective
        bounds = (
            problem.bl if bl is None else as_bounds("bl", bl, m, -np.inf),
            problem.bu if bu is None else as_bounds("bu", bu, m, np.inf),
            problem.lo if lo is None else as_bounds("lo", lo, n, -np.inf),
            problem.hi if hi is None else as_bounds("hi", hi, n, np.inf),
        )
        if c is not None:
            if not isinstance(f, QuadraticForm):
                raise ValueError("c can be updated only where the objective is linear or quadratic")
            f.c = as_vector("c", c, n)
        problem.bl, problem.bu, problem.lo, problem.hi = bounds

    def solve(self) -> Result:
        """Solve the model as it now stands, from the last optimal solution."""
        result = logged(self._drive, self._problem, self._options) if self._verbose else self._drive(None)
        if result.status == Status.OPTIMAL:
            self._start = Start(result.x.copy(), result.row_duals.copy(), result.bound_duals.copy())
        return result

    def _drive(self, observer: Observer | None) -> Result:
        return drive(self._problem, self._options, self._start, observer, self._watch, self._prepare)

    def _prepare(self, run: Run) -> None:
        if self._last is None:
            run.prepare(Model(self._problem, presolve=False))
        else:
            self._last.model.refresh(self._problem)
            run.prepare(self._last.model, self._last.projector)
        self._last = run
