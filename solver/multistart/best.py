"""The best of several starts, which share the working model, its orderings and the time limit."""

import math
from itertools import islice

from solver.model.convexity import is_convex
from solver.multistart.points import random_points
from solver.run.books import Method, Run
from solver.run.result import Start, Status, Tally
from solver.run.verdict import Verdict, reach_verdict

FINAL = (Status.INFEASIBLE, Status.UNBOUNDED, Status.INTERRUPTED)  # no other start is tried after these
RESERVE = 0.02  # the share of the time limit that the later starts leave, so as to end within it
BEAT = 1.0  # seconds, before which the starts need give no sign of life
SAME = 10  # times the tolerance: two objectives this close count as one value


def best_of_starts(first: Run, method: Method, verdict: Verdict) -> tuple[Verdict, tuple[Tally, ...]]:
    """`first` is the run from the given start, and has the effort of the others added to it."""
    problem, options, watch = first.problem, first.options, first.watch
    if verdict.status in (*FINAL, Status.TIME_LIMIT):
        return verdict, ()
    if first.convex or (first.convex is None and is_convex(problem)):
        first.remark("the model is convex, so one start is enough")
        return verdict, ()
    ends = [_end(verdict)]
    watch.limit *= 1 - RESERVE
    try:
        points = random_points(problem, first.model, verdict.answer.x, options.seed)
        for point in islice(points, options.starts - 1):
            run = Run(problem, options, Start(point), None, watch)
            other = reach_verdict(run, method, lambda run: run.prepare(first.model, first.projector))
            first.add_effort(run)
            if other.status == Status.INTERRUPTED:
                raise KeyboardInterrupt
            if other.status == Status.TIME_LIMIT:
                verdict = _better(first, verdict, other)
                break
            ends.append(_end(other))
            if other.status == Status.UNBOUNDED:
                return other, _tally(first, ends)
            verdict = _report(first, len(ends), verdict, _better(first, verdict, other))
    except KeyboardInterrupt:
        message = f"the solve was interrupted; this is the best of {len(ends):,} of {options.starts:,} starts"
        return verdict._replace(status=Status.INTERRUPTED, message=message), _tally(first, ends)
    count = (
        f"{len(ends):,} starts"
        if len(ends) == options.starts
        else f"{len(ends):,} of {options.starts:,} starts, within the time limit"
    )
    return verdict._replace(message=f"{verdict.message}; the best of {count}"), _tally(first, ends)


def _better(run: Run, best: Verdict, other: Verdict) -> Verdict:
    """An answer that has passed the check beats one that has not."""
    if (best.status == Status.OPTIMAL) != (other.status == Status.OPTIMAL):
        return best if best.status == Status.OPTIMAL else other
    return best if run.better(best.answer, other.answer) is best.answer else other


def _report(run: Run, number: int, before: Verdict, after: Verdict) -> Verdict:
    if run.observer is not None:
        f, earlier = after.answer.check.objective, before.answer.check.objective
        if after.status == Status.OPTIMAL and not (before.status == after.status and _same(run, f, earlier)):
            run.observer.remarked(f"start {number:,} reaches {f:.9g}, the best so far")
        if run.watch.seconds() > BEAT:
            run.observer.working(f"start {number:,} of {run.options.starts:,}", run.watch.seconds())
        run.watch.postpone_beat()
    return after


def _end(verdict: Verdict) -> Tally:
    return Tally(
        verdict.status, verdict.answer.check.objective if verdict.status == Status.OPTIMAL else None, 1
    )


def _same(run: Run, f: float, other: float) -> bool:
    tol = SAME * run.options.tol
    return math.isclose(f, other, rel_tol=tol, abs_tol=tol * tol / run.model.unit_of_f)


def _tally(run: Run, ends: list[Tally]) -> tuple[Tally, ...]:
    tallies: list[Tally] = []
    for end in sorted(
        ends, key=lambda end: (end.objective is None, run.model.sense * (end.objective or 0), end.status)
    ):
        last = tallies[-1] if tallies else None
        if last and last.status == end.status and _same(run, last.objective or 0, end.objective or 0):
            tallies[-1] = last._replace(times=last.times + 1)
        else:
            tallies.append(end)
    return tuple(tallies)
