"""One solver on one model, as a worker process runs and judges it."""

from collections.abc import Callable
from functools import cache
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
from solver.result import UnsuitableMethod, UnsuitableOption

OURS = "pasa:"  # and then the method
# A peer measures its errors in its own way, so it is asked for tol over each of these in turn.
TIGHTER = (1, 10, 1e2, 1e4, 1e6)
HOPELESS = 1e2  # from here on, a peer that gives up is not asked for more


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

    @cache
    def ours() -> Answer:
        return _our_answer(problem, "auto", trial.options | {"vertex": False})

    def attempt(run: Callable[[], Answer]) -> Row:
        clock(limit, sizes)
        answer = run()
        clock(None, sizes)
        if _needs_proof(trial, answer) and ours().status == answer.status:
            answer = answer._replace(x=ours().x, certificate=ours().certificate)
        return judge(problem, answer, trial.known, tol, limit)

    try:
        if trial.solver.startswith(OURS):
            cells = attempt(lambda: _our_answer(problem, trial.solver.removeprefix(OURS), trial.options))
        else:
            cells = fairest(lambda tighter: attempt(peer(trial.solver)(problem, tol / tighter, limit)), limit)
    except (Unsupported, UnsuitableMethod, UnsuitableOption) as error:
        cells = {"verdict": "failed", "status": "unsupported", "message": str(error)}
    return Outcome(sizes | cells, cautions)


def _needs_proof(trial: Trial, answer: Answer) -> bool:
    """A peer gives no certificate, so where no reference tells, pasa's has to confirm its claim."""
    is_peer = not trial.solver.startswith(OURS)
    return is_peer and answer.status in ("infeasible", "unbounded") and trial.known.status == "unknown"


def fairest(ask: Callable[[float], Row], limit: float) -> Row:
    """A peer's run at the loosest tolerance whose answer holds. Only that run's time counts."""
    for tighter in TIGHTER:
        row = ask(tighter)
        gave_up = row["verdict"] == "failed" and tighter >= HOPELESS
        if row["verdict"] in SOLVED or row["seconds"] >= limit or gave_up:
            break
    return row


def _our_answer(problem: Problem, method: str, options: dict[str, Any]) -> Answer:
    found = solver.solve(problem, method=method, **options)
    point = found.x, found.row_duals, found.bound_duals
    return Answer(str(found.status), found.seconds, *point, found.iterations, found.certificate)
