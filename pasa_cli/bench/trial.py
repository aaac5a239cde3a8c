"""One solver on one model, as a worker process runs and judges it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import solver
from pasa_cli.bench.answer import Answer, Unsupported
from pasa_cli.bench.judging import SOLVED, judge
from pasa_cli.bench.peers import peer
from pasa_cli.bench.reference import Known
from pasa_cli.runs.job import Outcome, read_quietly
from pasa_cli.runs.rows import Row
from pasa_cli.runs.workers import Clock
from solver import Problem
from solver.run.result import UnsuitableMethod

OURS = "pasa:"  # and then the method
# A peer measures its errors in its own way, so it is asked for tol over each of these in turn.
WHILE_FALSE = (1e2, 1e4, 1e6)
AFTER_GIVING_UP = (10, 1)


class Trial(NamedTuple):
    file: str
    solver: str
    known: Known
    relax: bool
    options: dict[str, Any]


def run_trial(trial: Trial, clock: Clock) -> Outcome:
    problem, cautions = read_quietly(trial.file, trial.relax)
    sizes = {"name": problem.name, "n": problem.n, "m": problem.m}
    tol, limit = trial.options["tol"], trial.options["time_limit"]
    clock(None, sizes)

    def attempt(run: Callable[[], Answer]) -> Row:
        clock(limit, sizes)
        answer = run()
        clock(None, sizes)
        return judge(problem, answer, trial.known, tol, limit)

    try:
        if trial.solver.startswith(OURS):
            cells = attempt(lambda: _our_answer(problem, trial.solver.removeprefix(OURS), trial.options))
        else:
            cells = fairest(lambda tighter: attempt(peer(trial.solver)(problem, tol / tighter, limit)), limit)
    except (Unsupported, UnsuitableMethod) as error:
        cells = {"verdict": "failed", "status": "unsupported", "message": str(error)}
    return Outcome(sizes | cells, cautions)


def fairest(ask: Callable[[float], Row], limit: float) -> Row:
    """A peer's run at the tolerance that serves it best. Only that run's time counts."""
    for tighter in WHILE_FALSE:
        row = ask(tighter)
        if row["verdict"] != "false":
            break
    if row["verdict"] == "failed" and row["seconds"] < limit:
        return next((again for again in map(ask, AFTER_GIVING_UP) if again["verdict"] in SOLVED), row)
    return row


def _our_answer(problem: Problem, method: str, options: dict[str, Any]) -> Answer:
    found = solver.solve(problem, method=method, **options)
    point = found.x, found.row_duals, found.bound_duals
    return Answer(str(found.status), found.seconds, *point, found.iterations, found.certificate)
