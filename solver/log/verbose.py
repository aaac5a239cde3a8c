"""The log for `verbose=True`, through the logger "pasa"."""

import logging
from collections.abc import Callable

from solver.log.table import Log
from solver.log.words import Piece
from solver.model.problem import Problem
from solver.observer import Observer, Observers
from solver.options import OPTIONS, Options
from solver.result import Result

LOGGER = logging.getLogger("pasa")
if LOGGER.level == logging.NOTSET:  # nothing is logged unless it is asked for, so the root must not hide it
    LOGGER.setLevel(logging.INFO)


class VerboseLog(Log):
    def write(self, *pieces: Piece, prose: bool = False) -> None:
        text = "".join(piece if isinstance(piece, str) else piece[0] for piece in pieces)
        line = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
        if LOGGER.hasHandlers():
            LOGGER.info(line)
        elif LOGGER.isEnabledFor(logging.INFO):  # logging's own last resort takes warnings only
            logging.StreamHandler().handle(logging.makeLogRecord({"msg": line}))


def solve_with_log(
    solve: Callable[[Observer], Result], problem: Problem, options: Options, observer: Observer | None
) -> Result:
    log = VerboseLog(problem)
    chosen = ((option, getattr(options, option.name)) for option in OPTIONS)
    log.announce([f"{option.name}={value}" for option, value in chosen if value != option.default])
    result = solve(log if observer is None else Observers(log, observer))
    log.conclude(result)
    return result
