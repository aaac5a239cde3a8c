"""The log of a solve, on standard error."""

import math
import os
from typing import TYPE_CHECKING, Any

from io_formats.escapes import printable
from pasa_cli import messages
from pasa_cli.flags import changed_options
from pasa_cli.messages import counted, say
from solver import Problem, Quadratic, Result
from solver.run.observer import Iteration, Observer

if TYPE_CHECKING:
    from rich.live import Live

ROW = "{:>6} {:11} {:>15} {:>8} {:>8} {:>7} {:>8} {:>8}"
TITLES = ROW.format("iter", "phase", "f", "E(x)", "e(x)", "active", "step", "seconds")
PHASE_STYLES = {1: "cyan", 2: "magenta"}
EVERY_ROW_UNTIL = 20
SILENT_SECONDS = 5.0  # the longest time with no new line
REDRAW_SECONDS = 0.1  # of the live line on a terminal


class Log(Observer):
    """A row an iteration, thinned on a long run. A terminal also has a live line for the rows left out."""

    def __init__(self, problem: Problem) -> None:
        self.size = problem.n, problem.m
        self.on_terminal = os.isatty(2)
        self.live: Live | None = None
        self.titled = False
        self.skipped: Iteration | None = None
        self.printed_at = self.drawn_at = 0.0

    def started(self, method: str, n: int, m: int) -> None:
        left = f", on {counted(n, 'variable')} and {counted(m, 'row')} after presolve"
        say("method ", (method, "bold"), "" if (n, m) == self.size else left)

    def iterated(self, iteration: Iteration) -> None:
        if _is_round(iteration.number) or iteration.seconds - self.printed_at >= SILENT_SECONDS:
            self._print(iteration)
            return
        self.skipped = iteration
        if self.on_terminal and iteration.seconds - self.drawn_at >= REDRAW_SECONDS:
            self._draw(_row(iteration), iteration.seconds)

    def working(self, activity: str, seconds: float) -> None:
        line = f"{'':6} {activity + ' ...':62} {seconds:8.1f}"
        if self.on_terminal:
            self._draw(line, seconds)
        elif seconds - self.printed_at >= min(SILENT_SECONDS, seconds / 2):
            self.printed_at = seconds
            say(line)

    def remarked(self, remark: str) -> None:
        say(remark, prose=True)

    def noted(self, advice: str) -> None:
        say(("note: ", "bold"), advice, prose=True)

    def close(self) -> None:
        """End the table with the last iteration."""
        if self.skipped:
            self._print(self.skipped)
        if self.live:
            self.live.stop()

    def _print(self, iteration: Iteration) -> None:
        if not self.titled:
            self.titled = True
            say((TITLES, "bold"))
        if self.live:
            self.live.update("")
        self.skipped, self.printed_at = None, iteration.seconds
        row = _row(iteration)
        phase = slice(TITLES.index("phase"), TITLES.index("phase") + 11)
        say(row[: phase.start], (row[phase], PHASE_STYLES.get(iteration.phase, "")), row[phase.stop :])

    def _draw(self, line: str, seconds: float) -> None:
        from rich.live import Live
        from rich.text import Text

        if self.live is None:
            self.live = Live(console=messages.console(), auto_refresh=False, transient=True)
            self.live.start()
        self.drawn_at = seconds
        self.live.update(Text(printable(line), "dim", no_wrap=True), refresh=True)


def announce(problem: Problem, options: dict[str, Any]) -> None:
    sizes = [counted(problem.n, "variable"), counted(problem.m, "row"), counted(problem.A.nnz, "nonzero")]
    sense = "maximize" if problem.maximize else "minimize"
    task = f": {sense} a {objective_kind(problem)} f; {', '.join(sizes)}"
    say((problem.name or "model", "bold"), task, prose=True)
    if changed := changed_options(options):
        say("options ", " ".join(changed))


def conclude(result: Result) -> None:
    say((result.status, messages.status_style(result.status)), f": {result.message}", prose=True)
    for constraint in messages.shortened(result.conflict):
        say("  conflict   ", constraint)
    if math.isfinite(result.objective):
        say("  objective  ", (f"{result.objective:.12g}", "bold"))
    residuals = (f"{key} {size:.1e}" for key, size in result.residuals._asdict().items() if size == size)
    say("  residuals  ", ", ".join(residuals))
    effort = (
        f"{counted(result.iterations, 'iteration')}, {counted(result.evaluations.objective, 'value')} of f"
    )
    say("  effort     ", f"{effort}, {result.seconds:.3g} s")


def objective_kind(problem: Problem) -> str:
    if not isinstance(problem.objective, Quadratic):
        return "nonlinear"
    return "quadratic" if problem.objective.Q.nnz else "linear"


def _is_round(number: int) -> bool:
    """Every number at first, then 30, 40, ..., 100, 200, ..."""
    return number <= EVERY_ROW_UNTIL or number % 10 ** (len(str(number)) - 1) == 0


def _row(iteration: Iteration) -> str:
    def shown(number: float, layout: str) -> str:
        return "-" if math.isnan(number) else format(number, layout)

    return ROW.format(
        iteration.number,
        f"{iteration.phase or ' '} {iteration.kind}",
        shown(iteration.objective, ".8e"),
        shown(iteration.global_error, ".1e"),
        shown(iteration.local_error, ".1e"),
        iteration.active,
        shown(iteration.step, ".1e") if iteration.number else "-",
        f"{iteration.seconds:.3f}",
    )
