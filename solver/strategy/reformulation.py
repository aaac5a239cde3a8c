"""The solve of a lifted model, which stands for one with kinks or long sums, told in the user's terms."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from solver.arrays import Vector
from solver.checks.residuals import Answer, check, value_as_written
from solver.lazy import load
from solver.methods.catalogue import lack
from solver.model.problem import Problem, has_kinks
from solver.observer import Iteration, Observer, Observers
from solver.presolve.dense_sums import LiftedSums, lift_sums
from solver.result import Start, Status
from solver.strategy.state import SolveState
from solver.strategy.verdicts import Verdict

if TYPE_CHECKING:  # it imports SciPy
    from solver.nonsmooth.lifting import Lifting


def reformulated(state: SolveState) -> "Reformulation | None":
    """None where nothing can be rewritten, or the method that is asked for cannot take the result."""
    options, problem = state.options, state.problem
    lifting = lifted(problem)
    if lifting is None or (options.method != "auto" and lack(options.method, lifting.lifted)):
        return None
    return OfSums(lifting, state) if isinstance(lifting, LiftedSums) else OfKinks(lifting, state)


def lifted(problem: Problem) -> "Lifting | LiftedSums | None":
    return load("solver.nonsmooth.lifting").lift(problem) if has_kinks(problem) else lift_sums(problem)


class Reformulation(ABC):
    what: str  # has been rewritten

    def __init__(self, lifting: "Lifting | LiftedSums", parent: SolveState) -> None:
        self.written, self.tol = lifting.written, parent.options.tol
        lifted, written, start, observer = lifting.lifted, lifting.written, parent.start, parent.observer
        added = f"{lifting.count:,} more variables and {lifted.m - written.m:,} more rows"
        parent.remark(f"{self.what} rewritten with {added}")
        if start is not None:
            y, z = _padded(start.row_duals, lifted.m), _padded(start.bound_duals, lifted.n)
            start = Start(lifting.point(start.x), y, z)
        observer = None if observer is None else _InUsersTerms(observer, written)
        self.state = SolveState(
            lifted, parent.options, start, observer, parent.clock, parent, self._tightened
        )
        self._new = set(lifted.variable_names[written.n :])

    @abstractmethod
    def _tightened(self, answer: Answer) -> Answer:
        """The lifted model's answer, with the residuals of the model as written."""

    @abstractmethod
    def _as_written(self, answer: Answer, is_optimal: bool) -> Answer: ...

    def restricted(self, verdict: Verdict) -> Verdict:
        written, certificate = self.written, verdict.certificate
        size = written.n if verdict.status == Status.UNBOUNDED else written.m
        return verdict._replace(
            answer=self._as_written(verdict.answer, verdict.status == Status.OPTIMAL),
            certificate=None if certificate is None else certificate[:size].copy(),
            conflict=tuple(part for part in verdict.conflict if not any(new in part for new in self._new)),
            lifted=(self, verdict),
        )


class OfKinks(Reformulation):
    """Its residuals are those with the subgradient that the new multipliers pick."""

    what = "kinks"

    def __init__(self, lifting: "Lifting", parent: SolveState) -> None:
        super().__init__(lifting, parent)
        self.lifting, self._check = lifting, load("solver.nonsmooth.subgradient").check_lifted

    def _tightened(self, answer: Answer) -> Answer:
        tight = self.lifting.point(self.lifting.snapped(answer.x, answer.y)), answer.y, answer.z
        return Answer(*tight, self._check(self.lifting, tight, self.tol))

    def _as_written(self, answer: Answer, is_optimal: bool) -> Answer:
        lifting, written, (x, y, z, measured) = self.lifting, self.written, answer
        x, is_evaluated = x[: written.n].copy(), not np.isnan(measured.objective)
        if not is_optimal:
            tight = lifting.point(x), y, z
            measured = (
                self._check(lifting, tight, self.tol) if is_evaluated else check(lifting.lifted, tight[0])
            )
        measured = check(written, x)._replace(
            objective=value_as_written(written.objective, x) if is_evaluated else np.nan,
            residuals=measured.residuals,
        )
        return Answer(x, y[: written.m].copy(), z[: written.n].copy(), measured)


class OfSums(Reformulation):
    what = "long sums"

    def __init__(self, lifting: LiftedSums, parent: SolveState) -> None:
        super().__init__(lifting, parent)
        self.lifting = lifting

    def _tightened(self, answer: Answer) -> Answer:
        return answer._replace(
            check=answer.check._replace(residuals=self._as_written(answer, True).check.residuals)
        )

    def _as_written(self, answer: Answer, is_optimal: bool) -> Answer:
        x, y, z = self.lifting.restricted(*answer[:3])
        is_evaluated = not np.isnan(answer.check.objective)
        return Answer(
            x, y, z, check(self.written, x, y, z, self.tol) if is_evaluated else check(self.written, x)
        )


def _padded(duals: Vector | None, size: int) -> Vector | None:
    return None if duals is None else np.pad(duals, (0, size - len(duals)))


class _InUsersTerms(Observers):
    def __init__(self, observer: Observer, written: Problem) -> None:
        super().__init__(observer)

        def iterated(iteration: Iteration) -> None:
            observer.iterated(iteration._replace(point=lambda: iteration.point()[: written.n]))

        def started(method: str, n: int, m: int) -> None:
            observer.started(method, written.n, written.m)

        vars(self).update(iterated=iterated, started=started)
