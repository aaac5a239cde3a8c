"""The best of several starts, which share the working model, its orderings and the time limit."""

import math

from solver.arrays import Vector
from solver.model.convexity import is_convex
from solver.multistart.points import RandomPoints
from solver.run.books import Method, Run
from solver.run.result import Start, Status, Tally
from solver.run.verdict import Verdict, reach_verdict

FINAL = (Status.INFEASIBLE, Status.UNBOUNDED, Status.INTERRUPTED, Status.TIME_LIMIT)  # no start follows these
# So many random starts, and then every third, are drawn anywhere. The rest are drawn near the best point.
EXPLORING, PERIOD = 10, 3
RESERVE = 0.02  # the share of the time limit that the later starts leave, so as to end within it
BEAT = 1.0  # seconds, before which the starts need give no sign of life
SAME = 10  # times the tolerance: two objectives this close count as one value


def best_of_starts(first: Run, method: Method, verdict: Verdict) -> tuple[Verdict, tuple[Tally, ...]]:
    """`first` is the run from the given start, and has the effort of the others added to it."""
    if verdict.status in FINAL:
        return verdict, ()
    if first.convex or (first.convex is None and is_convex(first.problem)):
        first.remark("the model is convex, so one start is enough")
        return verdict, ()
    first.watch.limit *= 1 - RESERVE
    record, last = Record(first, verdict), verdict.status
    try:
        points = RandomPoints(first.problem, first.model, verdict.answer.x, first.options.seed)
        for number in range(1, first.options.starts):
            explores = number <= EXPLORING or number % PERIOD == 0
            point = points.anywhere() if explores else points.near(record.centre)
            last = record.add(_solve_from(point, first, method))
            if last in FINAL:
                break
    except KeyboardInterrupt:
        last = Status.INTERRUPTED
    return record.verdict(last), record.tallies()


def _solve_from(point: Vector, first: Run, method: Method) -> Verdict:
    run = Run(first.problem, first.options, Start(point), None, first.watch)
    verdict = reach_verdict(run, method, lambda run: run.prepare(first.model, first.projector))
    first.add_effort(run)
    return verdict


class Record:
    """How each start has ended, and the best."""

    def __init__(self, run: Run, first: Verdict) -> None:
        self.run, self.best, self.centre, self.ends = run, first, first.answer.x, [_end(first)]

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
        best, asked = self.best, self.run.options.starts
        count = f"{len(self.ends):,}" + (f" of {asked:,} starts" if len(self.ends) < asked else " starts")
        if last == Status.INTERRUPTED:
            return Verdict(last, f"the solve was interrupted; this is the best of {count}", best.answer)
        cut = ", within the time limit" if last == Status.TIME_LIMIT else ""
        return best._replace(message=f"{best.message}; the best of {count}{cut}")

    def tallies(self) -> tuple[Tally, ...]:
        def order(end: Tally) -> tuple[bool, float, str]:
            return end.status != self.best.status, self.run.model.sense * (end.objective or 0), end.status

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
        return self.run.better(other.answer, one.answer) is not other.answer

    def _alike(self, one: Tally, other: Tally) -> bool:
        tol = SAME * self.run.options.tol
        near_zero = tol * tol / self.run.model.unit_of_f
        close = math.isclose(one.objective or 0, other.objective or 0, rel_tol=tol, abs_tol=near_zero)
        return close and one.status == other.status

    def _report(self, improved: bool) -> None:
        run, number = self.run, len(self.ends)
        if improved and self.best.status == Status.OPTIMAL:
            run.remark(f"start {number:,} reaches {self.best.answer.check.objective:.9g}, the best so far")
        if run.observer is not None and run.watch.seconds() > BEAT:
            run.observer.working(f"{number:,} of {run.options.starts:,} starts done", run.watch.seconds())
            run.watch.postpone_beat()


def _end(verdict: Verdict) -> Tally:
    solved = verdict.status == Status.OPTIMAL
    return Tally(verdict.status, verdict.answer.check.objective if solved else None, 1)
