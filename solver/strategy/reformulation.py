"""The solve of the smooth model that stands for one with kinks, told in the user's terms."""

import numpy as np

from solver.arrays import Vector
from solver.checks.residuals import Answer, check, value_as_written
from solver.methods.catalogue import lack
from solver.model.problem import Problem
from solver.nonsmooth.lifting import NEW, Lifting, lift
from solver.nonsmooth.subgradient import check_lifted
from solver.observer import Iteration, Observer, Observers
from solver.result import Start, Status
from solver.strategy.state import SolveState
from solver.strategy.verdicts import Verdict


def reformulated(state: SolveState) -> "Reformulation | None":
    """None where no kink can be rewritten, or the method that is asked for cannot take the result."""
    options = state.options
    lifting = None if options.vertex or options.ranging else lift(state.problem)
    if lifting is None or (options.method != "auto" and lack(options.method, lifting.lifted)):
        return None
    return Reformulation(lifting, state)


class Reformulation:
    def __init__(self, lifting: Lifting, parent: SolveState) -> None:
        self.lifting, self.tol = lifting, parent.options.tol
        lifted, written, start, observer = lifting.lifted, lifting.written, parent.start, parent.observer
        parent.remark(
            f"kinks rewritten with {lifting.count:,} more variables and {lifted.m - written.m:,} more rows"
        )
        if start is not None:
            y, z = _padded(start.row_duals, lifted.m), _padded(start.bound_duals, lifted.n)
            start = Start(lifting.point(start.x), y, z)
        observer = None if observer is None else _InUsersTerms(observer, written)
        self.state = SolveState(
            lifted, parent.options, start, observer, parent.clock, parent, self._tightened
        )

    def _tightened(self, answer: Answer) -> Answer:
        """With each new variable at exactly the value of its kink.

        The residuals are then the written model's, with the subgradient that the new multipliers pick.
        """
        tight = self.lifting.point(self.lifting.snapped(answer.x, answer.y)), answer.y, answer.z
        return Answer(tight[0], answer.y, answer.z, check_lifted(self.lifting, tight, self.tol))

    def restricted(self, verdict: Verdict) -> Verdict:
        lifting, (x, y, z, measured) = self.lifting, verdict.answer
        written, n, m = lifting.written, lifting.written.n, lifting.written.m
        x, is_evaluated = x[:n].copy(), not np.isnan(measured.objective)
        if verdict.status != Status.OPTIMAL:
            tight = lifting.point(x), y, z
            measured = (
                check_lifted(lifting, tight, self.tol) if is_evaluated else check(lifting.lifted, tight[0])
            )
        measured = check(written, x)._replace(
            objective=value_as_written(written.objective, x) if is_evaluated else np.nan,
            residuals=measured.residuals,
        )
        certificate, size = verdict.certificate, n if verdict.status == Status.UNBOUNDED else m
        return verdict._replace(
            answer=Answer(x, y[:m].copy(), z[:n].copy(), measured),
            certificate=None if certificate is None else certificate[:size].copy(),
            conflict=tuple(part for part in verdict.conflict if NEW not in part),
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
