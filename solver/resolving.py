"""Solving one model again and again as its data change, and the derivatives of its solution."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solver.arrays import as_bounds, as_vector
from solver.clock import Clock
from solver.driver import drive, logged
from solver.lazy import load
from solver.model.matrices import as_shaped
from solver.model.objective import Quadratic, QuadraticForm
from solver.model.parameters import with_costs, with_own_vectors, with_parameters
from solver.model.problem import Problem, check_is_problem, has_kinks, is_qp
from solver.observer import Observer
from solver.options import Options, checked_options
from solver.result import Derivative, NoDerivative, Result, Start, Status, named
from solver.starts import checked_start, start_for
from solver.strategy.kept import Kept


class Solver:
    """Keeps the active set, the scaling, the ordering and the factor from one solve to the next.

    It takes the options of `solve`. The caller's problem is not changed.
    """

    def __init__(self, problem: Problem, *, verbose: bool = False, **options: Any) -> None:
        check_is_problem(problem)
        self._options, self._verbose = checked_options(options), verbose
        self._problem = with_own_vectors(problem)
        self._kept, self._kept_for_rates = Kept(Clock()), Kept(Clock())
        self._last: Result | None = None  # the last optimal result, with vectors of its own
        self._status: Status | None = None  # of the model as it now stands, once it has been solved

    @property
    def problem(self) -> Problem:
        """The model as it now stands. It is for reading: `update` changes it."""
        return self._problem

    def update(
        self,
        *,
        data: Mapping[str, Any] | None = None,
        c: Any = None,
        bl: Any = None,
        bu: Any = None,
        lo: Any = None,
        hi: Any = None,
        A: Any = None,
        Q: Any = None,
    ) -> None:
        """Give parameters new values by name, or replace arrays. None leaves an array alone.

        A matrix keeps its shape. What cannot be taken raises ValueError, and then nothing has changed.
        """
        problem = self._problem.copy() if data is None else with_parameters(self._problem, data)
        n, m, f = problem.n, problem.m, problem.objective
        for name, sides, size in (("bl", bl, m), ("bu", bu, m), ("lo", lo, n), ("hi", hi, n)):
            if sides is not None:
                setattr(problem, name, as_bounds(name, sides, size, np.inf))
        if A is not None:
            problem.A = as_shaped("A", A, m, n)
        if c is not None or Q is not None:
            if not isinstance(f, QuadraticForm):
                name = "Q" if c is None else "c"
                raise ValueError(f"{name} can be updated only where the objective is linear or quadratic")
            costs = f.c if c is None else as_vector("c", c, n)
            problem.objective = with_costs(f, costs) if Q is None else Quadratic(Q, costs, f.constant)
        self._problem, self._status = problem, None

    def solve(self, *, start: Start | Result | None = None, observer: Observer | None = None) -> Result:
        """Solve the model as it now stands, from `start` or else from the last optimal solution."""
        problem, options, kept = self._problem, self._options, self._kept
        if start is not None:
            warm = checked_start(start, problem)
            kept.forget_face()
        else:
            warm = None if self._last is None else start_for(problem, self._last)
        if self._verbose:
            result = logged(lambda log: drive(problem, options, warm, log, kept), problem, options, observer)
        else:
            result = drive(problem, options, warm, observer, kept)
        self._status = result.status
        if result.status == Status.OPTIMAL:
            self._last = last = object.__new__(Result)
            vars(last).update(
                vars(result),
                x=result.x.copy(),
                row_duals=result.row_duals.copy(),
                bound_duals=result.bound_duals.copy(),
            )
        return result

    def derivative(
        self,
        *,
        data: Mapping[str, Any] | None = None,
        c: Any = None,
        bl: Any = None,
        bu: Any = None,
        lo: Any = None,
        hi: Any = None,
        A: Any = None,
        Q: Any = None,
    ) -> Derivative:
        """The rates of the solution as the model moves in a direction, which is given as to `update`.

        It is the derivative from above. Where there is none, NoDerivative says why. The model is solved first
        if it has changed since the last solve.
        """
        problem, given = self._problem, {"c": c, "bl": bl, "bu": bu, "lo": lo, "hi": hi, "A": A, "Q": Q}
        arrays = {name: rates for name, rates in given.items() if rates is not None}
        if not arrays and not data:
            raise ValueError("derivative needs a direction, such as data={name: 1.0}")
        with np.errstate(all="ignore"):
            direction = load("solver.analysis.direction").Direction(problem, arrays, data or {})
            status = self._status or self.solve().status
            if status != Status.OPTIMAL or self._last is None:
                raise NoDerivative(f"there is no solution to differentiate: the status is {status}")
            if has_kinks(problem):
                differentiate = load("solver.analysis.kinked_derivative").differentiate_with_kinks
            else:
                differentiate = load("solver.analysis.derivative").differentiate
            x, y, z = self._last.x, self._last.row_duals, self._last.bound_duals
            rates = differentiate(problem, Start(x, y, z), direction, self._solve_part)
        if (formulation := problem.formulation) is None:
            return Derivative(*rates, **named(problem, {}))
        report = formulation.report_rates(x, y, rates.x, rates.row_duals, direction.data)
        return Derivative(*rates, **named(problem, report))

    def _solve_part(self, problem: Problem, start: Start | None) -> Result:
        """The linearization of an LP or a QP has its matrices, and so shares its factor."""
        own = self._options
        options = Options(tol=min(own.tol, Options.tol), time_limit=own.time_limit, threads=own.threads)
        kept = self._kept if is_qp(self._problem) else self._kept_for_rates
        kept.is_tangent = kept is not self._kept and not has_kinks(self._problem)
        return drive(problem, options, start, None, None if start is None else kept)
