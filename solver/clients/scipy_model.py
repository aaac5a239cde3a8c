"""The arguments of scipy.optimize.minimize as a Problem, and its solve."""

import time
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from solver.arrays import Vector, as_vector
from solver.checks.residuals import check
from solver.clients.calls import Call
from solver.clients.differences import Scheme
from solver.clients.functions import Function, UserObjective, UserRows
from solver.clients.scipy_constraints import Constraint, optional_call, read_bounds, read_constraints
from solver.constants import NEARLY_FEASIBLE, TINY
from solver.driver import solve
from solver.model.objective import NonlinearRows, Objective, Quadratic
from solver.model.problem import Problem
from solver.observer import Observer
from solver.options import Options
from solver.result import Result, Status


class ScipyModel:
    """Holds the `problem`, and the user's `function` and `constraints`, which a report needs."""

    def __init__(
        self,
        fun: Any,
        x0: Any,
        args: Any,
        jac: Any,
        hess: Any,
        hessp: Any,
        bounds: Any,
        constraints: Any,
        options: Options,
    ) -> None:
        self.options, self.began = options, time.perf_counter()
        self.x0 = as_vector("x0", [x0] if np.isscalar(x0) else x0)
        n, args = len(self.x0), args if isinstance(args, tuple) else (args,)
        self.lo, self.hi = read_bounds(bounds, n)
        self.scheme = Scheme(self.lo, self.hi, options.tol)
        self.constraints = read_constraints(constraints, n, self.scheme)
        for each in self.constraints:
            if np.any(each.kept):
                self.scheme.room.keep(each.A.tocsr()[each.kept], each.lb[each.kept], each.ub[each.kept])
        # SciPy splits a `fun` that returns its gradient too, behind a cache that would falsify the counts.
        if type(fun).__name__ == "MemoizeJac" and jac == fun.derivative:
            fun, jac = fun.fun, True
        jac = optional_call("jac", jac, args) or jac is True
        self.function = Function(Call("fun", fun, args), jac, self.scheme, 1)
        hess, hessp = optional_call("hess", hess, args), optional_call("hessp", hessp, args)
        self.second_derivatives = hess or hessp
        self.nonlinear = [constraint for constraint in self.constraints if constraint.function is not None]
        with np.errstate(all="ignore"):
            rows = self._nonlinear_rows()
            objective = UserObjective(self.function, n, hess, hessp, lambda: self.first_point)
        start = self.first_point if hess or rows else self.x0
        self.problem = self._problem(objective, self.constraints, start, rows)

    @cached_property
    def first_point(self) -> Vector:
        """The projection of x0, at which functions are called to learn their shapes."""
        linear = [constraint for constraint in self.constraints if constraint.function is None]
        x = np.nan_to_num(np.clip(self.x0, self.lo, self.hi), posinf=0.0, neginf=0.0)
        if not linear:
            return x
        nearest = self._problem(Quadratic(sp.identity(len(x)), -self.x0), linear, x)
        if check(nearest, x).residuals.primal == 0:
            return x
        result = solve(nearest, tol=NEARLY_FEASIBLE, time_limit=self._time_left())
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        return result.x

    def by_constraint(self, entries: Vector) -> list[Vector]:
        """An entry for each row, split into an array for each constraint."""
        ends = np.cumsum([len(constraint.lb) for constraint in self.constraints], dtype=int)
        return np.split(entries, ends)[:-1]

    def unknown(self) -> tuple[Vector, Vector, Vector]:
        """NaN for each gradient entry, bound dual and row dual that differences cannot find, else 0."""
        room, n = self.scheme.room, len(self.x0)
        tight = room.tight & (self.function.jac is False)
        kept = [np.broadcast_to(each.kept, len(each.lb)) for each in self.constraints]
        rows = np.concatenate([np.zeros(0, bool), *kept])
        rows[np.flatnonzero(rows)] = tight[n:]
        slopes = tight[:n] | (abs(room.A).T @ tight[n:] > 0)
        return np.where(slopes, np.nan, 0.0), np.where(tight[:n], np.nan, 0.0), np.where(rows, np.nan, 0.0)

    def solve(self, observer: Observer | None) -> Result:
        options = replace(self.options, time_limit=self._time_left())
        result = solve(self.problem, observer=observer, **asdict(options))
        if result.status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT):  # it names the remaining limit
            limit = "time_limit" if result.status == Status.TIME_LIMIT else "max_iter"
            return replace(result, message=f"{limit}={getattr(self.options, limit)} was reached")
        return result

    def _time_left(self) -> float | None:
        limit = self.options.time_limit
        return None if limit is None else max(limit - (time.perf_counter() - self.began), TINY)

    def _nonlinear_rows(self) -> NonlinearRows | None:
        functions = [constraint.function for constraint in self.constraints if constraint.function]
        for constraint, function in zip(self.nonlinear, functions, strict=True):
            constraint.shape(len(function.value(self.first_point)), len(self.x0))
        kinds = np.array([constraint.function is not None for constraint in self.constraints], bool)
        rows = np.flatnonzero(kinds.repeat([len(constraint.lb) for constraint in self.constraints]))
        if not len(rows):
            return None
        return NonlinearRows(rows, UserRows(functions, [each.hess for each in self.nonlinear], len(self.x0)))

    def _problem(
        self,
        objective: Objective,
        constraints: list[Constraint],
        x0: Vector,
        rows: NonlinearRows | None = None,
    ) -> Problem:
        if not constraints:
            return Problem(objective, lo=self.lo, hi=self.hi, x0=x0)
        return Problem(
            objective,
            sp.vstack([constraint.A for constraint in constraints], format="csc"),
            np.concatenate([constraint.lb for constraint in constraints]),
            np.concatenate([constraint.ub for constraint in constraints]),
            self.lo,
            self.hi,
            x0=x0,
            row_names=[f"{each.name}[{i}]" for each in constraints for i in range(len(each.lb))],
            nonlinear=rows,
        )
