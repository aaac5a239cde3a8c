"""The log: what is solved, a row for each step, and how it ended."""

import math
from abc import ABC, abstractmethod
from collections import Counter

from solver.log.rows import Row, inner_row, outer_row
from solver.log.words import Piece, counted, objective_kind, shortened, status_style
from solver.model.problem import Problem
from solver.observer import InnerIteration, Iteration, Observer, Task
from solver.result import Result, Status, Tally

WIDTH = 80
EVERY_ROW_UNTIL = 20
SILENT_SECONDS = 5.0  # the longest time with no new line
HEADINGS = {
    Task.MODEL: "back on the model",
    Task.PROJECTION: "projecting onto the polyhedron",
    Task.PROOF: "looking for a certificate, by an LP of its own",
}


class Log(Observer, ABC):
    """Long runs of iterations, and of the polish's steps, are thinned."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._titles, self._task, self._printed_at = "", Task.MODEL, 0.0
        self._skipped: Row | None = None
        self._polish_steps = self._added = self._dropped = 0  # the last two since the last row

    @abstractmethod
    def write(self, *pieces: Piece, prose: bool = False) -> None:
        """One line, which may be broken between words if it is `prose`."""

    def flash(self, line: str, seconds: float) -> bool:
        """Show a line until the next one, where that can be done; say whether it can."""
        return False

    def announce(self, options: list[str]) -> None:
        """`options` are those that differ from their defaults."""
        problem = self.problem
        rows = counted(problem.m, "row")
        rows += "" if problem.nonlinear is None else f" ({len(problem.nonlinear.rows):,} nonlinear)"
        sizes = [counted(problem.n, "variable"), rows, counted(problem.matrix.entries, "nonzero")]
        sense = "maximize" if problem.maximize else "minimize"
        name, task = problem.name or "model", f": {sense} a {objective_kind(problem)} f"
        if len(name + task + ", ".join(sizes)) + 2 <= WIDTH:
            self.write((name, "bold"), f"{task}; {', '.join(sizes)}")
        else:
            self.write((name, "bold"), task, prose=True)
            self.write(", ".join(sizes), prose=True)
        if options:
            self.write("options ", " ".join(options), prose=True)

    def started(self, method: str, n: int, m: int) -> None:
        if (n, m) != (self.problem.n, self.problem.m):
            gone = f"{counted(self.problem.n - n, 'variable')} and {counted(self.problem.m - m, 'row')}"
            self.remarked(f"presolve removed {gone}, which leaves {n:,} and {m:,}")
        self.close()
        self.write("method ", (method, "bold"))

    def factored(self, entries: int, flops: float) -> None:
        self.remarked(f"the factor has {counted(entries, 'nonzero')}, and takes {flops:.1e} flops")

    def iterated(self, iteration: Iteration) -> None:
        if iteration.phase == 0 and math.isnan(iteration.objective):
            return  # a start that the method does not evaluate
        self._task, self._polish_steps = Task.MODEL, 0
        self._offer(outer_row(iteration), _is_round(iteration.number))

    def iterated_inside(self, inner: InnerIteration) -> None:
        if inner.task != self._task:
            self._task = inner.task
            self.remarked(HEADINGS[inner.task])
        if not inner.pivots:
            self._polish_steps = 0
            self._offer(inner_row(inner), True)
            return
        if self._polish_steps == 0 or self._skipped is None:
            self._added = self._dropped = 0
        self._polish_steps += 1
        self._added, self._dropped = self._added + inner.added, self._dropped + inner.dropped
        row = inner_row(inner._replace(added=self._added, dropped=self._dropped))
        self._offer(row, _is_round(self._polish_steps))

    def working(self, activity: str, seconds: float) -> None:
        line = f"{'':7} {activity + ' ...':62} {seconds:8.1f}"
        if not self.flash(line, seconds) and seconds - self._printed_at >= min(SILENT_SECONDS, seconds / 2):
            self._printed_at = seconds
            self.write(line)

    def remarked(self, remark: str) -> None:
        self.close()
        self.write(remark, prose=True)

    def noted(self, advice: str) -> None:
        self.write(("note: ", "bold"), advice, prose=True)

    def close(self) -> None:
        """End a run of rows with its last one."""
        if self._skipped:
            self._print(self._skipped)

    def conclude(self, result: Result) -> None:
        self.close()
        self.write((result.status, status_style(result.status)), f": {result.message}", prose=True)
        if result.conflict or result.repair is not None or result.status == Status.UNBOUNDED:
            from solver.log.causes import causes

            for label, line in causes(self.problem, result):
                self.write(f"  {label:11}", line, prose=True)
        for line in shortened(tuple(map(_reached, result.starts))):
            self.write("  reached    ", line)
        if math.isfinite(result.objective):
            self.write("  objective  ", (f"{result.objective:.12g}", "bold"))
        residuals = (f"{key} {size:.1e}" for key, size in result.residuals._asdict().items() if size == size)
        self.write("  residuals  ", ", ".join(residuals))
        inner = f" ({result.inner_iterations:,} inner)" if result.inner_iterations else ""
        values = counted(result.evaluations.objective, "value")
        effort = f"{counted(result.iterations, 'iteration')}{inner}, {values} of f, {result.seconds:.3g} s"
        self.write("  effort     ", effort)
        ran: Counter[str] = Counter()
        for attempt in result.attempts:
            ran[attempt.algorithm] += attempt.iterations
        if ran:
            self.write(
                "  attempts   ", ", ".join(f"{name} {count:,}" for name, count in ran.items()), prose=True
            )

    def _offer(self, row: Row, wanted: bool) -> None:
        if self._skipped and self._skipped.titles != row.titles:
            self.close()
        if wanted or row.seconds - self._printed_at >= SILENT_SECONDS:
            self._print(row)
        else:
            self._skipped = row
            self.flash(row.text, row.seconds)

    def _print(self, row: Row) -> None:
        if row.titles != self._titles:
            self._titles = row.titles
            self.write((row.titles, "bold"))
        self._skipped, self._printed_at = None, row.seconds
        self.write(*row.pieces())


def _is_round(number: int) -> bool:
    """Every number at first, then 30, 40, ..., 100, 200, ..."""
    return number <= EVERY_ROW_UNTIL or number % 10 ** (len(str(number)) - 1) == 0


def _reached(tally: Tally) -> str:
    end = tally.status if tally.objective is None else f"{tally.objective:.9g}"
    return f"{end} from {counted(tally.times, 'start')}"
