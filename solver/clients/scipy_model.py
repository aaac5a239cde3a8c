"""The arguments of scipy.optimize.minimize as a Problem, and its solve."""

import time
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from solver.arrays import Vector, as_vector
from solver.checks.residuals import check
from solver.clients.differences import Scheme
from solver.clients.functions import BlackBox, Part, UserRows
from solver.clients.linearity import NEARBY, Probes, affine_part
from solver.clients.scipy_constraints import Constraint, read_bounds, read_constraints
from solver.clients.scipy_options import Settings
from solver.constants import NEARLY_FEASIBLE, TINY
from solver.driver import drive, solve
from solver.model.objective import NonlinearRows, Objective, Quadratic
from solver.model.problem import Problem
from solver.observer import Observer
from solver.result import Result, Status

FIRST_CHECK = 16  # gradients, after which the linear rows are first checked again
# A local search of the constraints as written may refute these, so they cannot rest on probes.
NEED_TRUE_ROWS = (Status.INFEASIBLE, Status.UNBOUNDED, Status.EVALUATION_ERROR)


class ScipyModel:
    """Holds the `problem`, and the user's `constraints`, which a report needs."""

    problem: Problem

    def __init__(self, x0: Any, bounds: Any, constraints: Any, settings: Settings) -> None:
        self.settings, self.options, self.began = settings, settings.options, time.perf_counter()
        self.x0 = as_vector("x0", [x0] if np.isscalar(x0) else x0)
        self.n = n = len(self.x0)
        self.lo, self.hi = read_bounds(bounds, n)
        self.scheme = Scheme(self.lo, self.hi, self.options.tol, settings.step_for(self.x0))
        self.constraints = read_constraints(constraints, n, self.scheme)
        for each in self.constraints:
            if np.any(each.kept):
                self.scheme.room.keep(each.A.tocsr()[each.kept], each.lb[each.kept], each.ub[each.kept])
        self._gradients, self._was_wrong = 0, False

    def pose(self, objective: BlackBox, starts_feasible: bool) -> None:
        """Call each constraint's function, to learn its size and which of its entries are linear."""
        functions = [(each, each.function) for each in self.constraints if each.function is not None]
        x = self.first_point if functions or starts_feasible else self.x0
        # Probes would leave the LinearConstraints, outside which no function is called.
        probes = Probes(x, self.lo, self.hi) if 0 < len(functions) == len(self.constraints) else None
        for constraint, function in functions:
            constraint.shape(len(function.value(x)))
            constraint.affine = None if probes is None else affine_part(function, probes)
        self.objective = objective
        self._pose_from(x)

    def _pose_from(self, x: Vector) -> None:
        curved = [each.curved for each in self.constraints]
        parts = [
            Part(each.function, np.flatnonzero(entries), each.hess)
            for each, entries in zip(self.constraints, curved, strict=True)
            if each.function is not None and entries.any()
        ]
        rows = NonlinearRows(np.flatnonzero(np.concatenate(curved)), UserRows(parts, x)) if parts else None
        self.problem = self._problem(self.objective, self.constraints, x, rows)
        self.objective.on_gradient = self._watch if self._has_probed_rows() else None

    @cached_property
    def first_point(self) -> Vector:
        """The projection of x0, at which functions are called to learn their shapes."""
        linear = [constraint for constraint in self.constraints if constraint.function is None]
        x = np.clip(self.x0, self.lo, self.hi)
        x[~np.isfinite(x)] = 0.0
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
        room, n = self.scheme.room, self.n
        if not (tight := room.tight & self.objective.is_differenced).any():
            return np.zeros(n), np.zeros(n), np.zeros(self.problem.m)
        kept = [np.broadcast_to(each.kept, len(each.lb)) for each in self.constraints]
        rows = np.concatenate([np.zeros(0, bool), *kept])
        rows[np.flatnonzero(rows)] = tight[n:]
        slopes = tight[:n] | (abs(room.A).T @ tight[n:] > 0)
        return np.where(slopes, np.nan, 0.0), np.where(tight[:n], np.nan, 0.0), np.where(rows, np.nan, 0.0)

    def solve(self, observer: Observer | None) -> Result:
        result = self._solve_within_limits(observer, None)
        while (x := self._second_start(result)) is not None:
            self._pose_from(x)
            result = self._solve_within_limits(observer, result)
        return result

    def _second_start(self, result: Result) -> Vector | None:
        """Where to go on from, if rows that seemed linear are not, or the tolerance is out of reach."""
        x = result.x if np.isfinite(result.objective) else self.problem.x0
        if result.status in NEED_TRUE_ROWS and self._has_probed_rows():
            for each in self.constraints:
                each.affine = None
            return self.problem.x0
        if result.status == Status.INTERRUPTED:
            was_wrong, self._was_wrong = self._was_wrong, False
            return x if was_wrong else None
        with np.errstate(all="ignore"):
            if self._has_probed_rows() and not self._rows_hold_at(
                x, Probes(x, self.lo, self.hi, NEARBY).across
            ):
                return x
        if result.status == Status.STALLED and self.options.tol < self.settings.needed_tol:
            self.options = replace(self.options, tol=self.settings.needed_tol)
            return x
        return None

    def _has_probed_rows(self) -> bool:
        return any(each.affine is not None for each in self.constraints)

    def _rows_hold_at(self, *points: Vector) -> bool:
        """Whether each row that is taken for linear is so at these points. Those that are not lose that."""
        holds = True
        for each in self.constraints:
            if each.affine is not None and each.function is not None:
                before, each.affine = each.affine, each.affine.confirmed(each.function, *points)
                holds &= each.affine is before
        return holds

    def _watch(self, x: Vector) -> None:
        """Check the rows at gradients 16, 32, 64, …, and end the solve if one is not linear."""
        self._gradients += 1
        if self._gradients >= FIRST_CHECK and self._gradients.bit_count() == 1 and not self._rows_hold_at(x):
            self._was_wrong, self.objective.on_gradient = True, None
            raise KeyboardInterrupt

    def _solve_within_limits(self, observer: Observer | None, before: Result | None) -> Result:
        options = self.options
        if options.time_limit is not None:
            options = replace(options, time_limit=self._time_left())
        if before is not None and options.max_iter is not None:
            options = replace(options, max_iter=max(options.max_iter - before.iterations, 0))
        try:
            result = drive(self.problem, options, None, observer)
        finally:
            self.objective.on_gradient = None
        if before is not None:
            result = replace(result, iterations=before.iterations + result.iterations)
        if result.status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT):  # it names the remaining limit
            limit = "time_limit" if result.status == Status.TIME_LIMIT else "max_iter"
            return replace(result, message=f"{limit}={getattr(self.options, limit)} was reached")
        return result

    def _time_left(self) -> float | None:
        limit = self.options.time_limit
        return None if limit is None else max(limit - (time.perf_counter() - self.began), TINY)

    def _problem(
        self,
        objective: Objective,
        constraints: list[Constraint],
        x0: Vector,
        rows: NonlinearRows | None = None,
    ) -> Problem:
        if not constraints:
            return Problem(objective, lo=self.lo, hi=self.hi, x0=x0)
        blocks, lower, upper = zip(*(each.linear_part(self.n) for each in constraints), strict=True)
        is_dense = all(type(block) is np.ndarray for block in blocks)
        return Problem(
            objective,
            np.concatenate(blocks) if is_dense else sp.vstack(list(map(sp.coo_array, blocks)), format="csc"),
            np.concatenate(lower),
            np.concatenate(upper),
            self.lo,
            self.hi,
            x0=x0,
            row_names=[f"{each.name}[{i}]" for each in constraints for i in range(len(each.lb))],
            nonlinear=rows,
        )
