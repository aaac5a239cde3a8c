"""The best of several starts, which share the working model, its orderings and the time limit."""

import math

from solver.result import Start, Status, Tally
from solver.strategy.attempt import Prepare
from solver.strategy.plan import follow_plan
from solver.strategy.random_starts import RandomPoints
from solver.strategy.state import SolveState
from solver.strategy.verdicts import Verdict

FINAL = (Status.INFEASIBLE, Status.UNBOUNDED, Status.INTERRUPTED, Status.TIME_LIMIT)  # no start follows these
# So many random starts, and then every third, are drawn anywhere. The rest are drawn near the best point.
EXPLORING, PERIOD = 10, 3
RESERVE = 0.02  # the share of the time limit that the later starts leave, so as to end within it
BEAT = 1.0  # seconds, after which the log shows how many starts are done
SAME = 10  # times the tolerance: two objectives this close count as one value


def best_of_starts(
    first: SolveState, verdict: Verdict, prepare: Prepare
) -> tuple[Verdict, tuple[Tally, ...]]:
    """`first` is the solve from the given start, and counts the effort of the others too."""
    if verdict.status in FINAL:
        return verdict, ()
    if first.is_convex:
        first.remark("the model is convex, so one start is enough")
        return verdict, ()
    first.clock.limit *= 1 - RESERVE
    best_start, last = Best(first, verdict), verdict.status
    try:
        points = RandomPoints(first.problem, first.working.model, verdict.answer.x, first.options.seed)
        for number in range(1, first.options.starts):
            explores = number <= EXPLORING or number % PERIOD == 0
            point = points.anywhere() if explores else points.near(best_start.centre)
            state = SolveState(
                first.problem, first.options, Start(point), None, first.clock, first, first.tighten
            )
            last = best_start.add(follow_plan(state, prepare))
            if last in FINAL:
                break
    except KeyboardInterrupt:
        last = Status.INTERRUPTED
    return best_start.verdict(last), best_start.tallies()


class Best:
    """How each start has ended, and the best."""

    def __init__(self, state: SolveState, first: Verdict) -> None:
        self.state, self.best, self.centre, self.ends = state, first, first.answer.x, [_end(first)]

    def add(self, verdict: Verdict) -> Status:
        before = _end(self.best)
        if self._beats(verdict, self.best):
            self.best = verdict
        if self._alike(_end(verdict), _end(self.best)):  # a tie moves it too, which crosses a plateau
            self.centre = verdict.answer.x
        if verdict.status not in (Status.INTERRUPTED, Status.TIME_LIMIT):
            self.ends.append(_end(verdict))
            self._report(improved=not self._alike(before, _end(self.best)))
        return verdict.status

    def verdict(self, last: Status) -> Verdict:
        best, asked = self.best, self.state.options.starts
        count = f"{len(self.ends):,}" + (f" of {asked:,} starts" if len(self.ends) < asked else " starts")
        if last == Status.INTERRUPTED:
            message = f"the solve was interrupted; this is the best of {count}"
            return Verdict(last, message, best.answer, method=best.method)
        cut = ", within the time limit" if last == Status.TIME_LIMIT else ""
        return best._replace(message=f"{best.message}; the best of {count}{cut}")

    def tallies(self) -> tuple[Tally, ...]:
        def order(end: Tally) -> tuple[bool, float, str]:
            return (
                end.status != self.best.status,
                self.state.working.model.sense * (end.objective or 0),
                end.status,
            )

        tallies: list[Tally] = []
        for end in sorted(self.ends, key=order):
            if tallies and self._alike(tallies[-1], end):
                tallies[-1] = tallies[-1]._replace(times=tallies[-1].times + 1)
            else:
                tallies.append(end)
        return tuple(tallies)

    def _beats(self, one: Verdict, other: Verdict) -> bool:
        """What is proved beats what is not, and else the better point wins."""
        for status in (Status.UNBOUNDED, Status.OPTIMAL):
            if (one.status == status) != (other.status == status):
                return one.status == status
        return self.state.better(other.answer, one.answer) is not other.answer

    def _alike(self, one: Tally, other: Tally) -> bool:
        tol = SAME * self.state.options.tol
        near_zero = tol * tol / self.state.working.model.unit_of_f
        close = math.isclose(one.objective or 0, other.objective or 0, rel_tol=tol, abs_tol=near_zero)
        return close and one.status == other.status

    def _report(self, improved: bool) -> None:
        state, number = self.state, len(self.ends)
        if improved and self.best.status == Status.OPTIMAL:
            state.remark(f"start {number:,} reaches {self.best.answer.check.objective:.9g}, the best so far")
        if state.observer is not None and state.clock.seconds() > BEAT:
            state.observer.working(
                f"{number:,} of {state.options.starts:,} starts done", state.clock.seconds()
            )
            state.clock.postpone_beat()


def _end(verdict: Verdict) -> Tally:
    solved = verdict.status == Status.OPTIMAL
    return Tally(verdict.status, verdict.answer.check.objective if solved else None, 1)
