"""An iteration as a row of the log, within 80 columns."""

import math
from typing import NamedTuple

from solver.log.words import Piece
from solver.observer import InnerIteration, Iteration

OUTER = "{:>7} {:11} {:>15} {:>8} {:>8} {:>7} {:>8} {:>8}"
NONLINEAR = "{:>7} {:11} {:>15} {:>9} {:>8} {:>7} {:>7} {:>8}"
INNER = "{:>7} {:8} {:>18} {:>8} {:>8} {:>9} {:>6} {:>8}"
TITLES = {
    "outer": OUTER.format("iter", "phase", "f", "E(x)", "e(x)", "active", "step", "seconds"),
    "nonlinear": NONLINEAR.format("iter", "phase", "f", "violation", "E(x)", "active", "step", "seconds"),
    "interior": INNER.format("iter", "stage", "objective", "primal", "dual", "gap", "step", "seconds"),
    "polish": INNER.format("iter", "stage", "objective", "primal", "dual", "add drop", "step", "seconds"),
}
STYLES = {"1": "cyan", "2": "magenta", "interior": "blue", "pdhg": "blue"}
STYLES |= dict.fromkeys(("polish", "dual", "pivot"), "green")


class Row(NamedTuple):
    titles: str
    text: str
    seconds: float

    def pieces(self) -> tuple[Piece, ...]:
        """With the phase or the stage in its colour."""
        label = self.text.split()[0]
        start = self.text.index(label) + len(label) + 1
        kind = self.text[start : start + 11]
        return self.text[:start], (kind, STYLES.get(kind.split()[0], "")), self.text[start + 11 :]


def outer_row(iteration: Iteration) -> Row:
    errors = iteration.global_error, iteration.local_error
    layout, titles = OUTER, TITLES["outer"]
    if iteration.violation is not None:
        layout, titles, errors = NONLINEAR, TITLES["nonlinear"], (iteration.violation, iteration.global_error)
    text = layout.format(
        iteration.number,
        f"{iteration.phase or ' '} {iteration.kind}",
        _shown(iteration.objective, ".8e"),
        *(_shown(error, ".1e") for error in errors),
        iteration.active,
        _shown(iteration.step, ".1e") if iteration.number else "-",
        f"{iteration.seconds:.3f}",
    )
    return Row(titles, text, iteration.seconds)


def inner_row(inner: InnerIteration) -> Row:
    text = INNER.format(
        f"{inner.outer}.{inner.number}",
        inner.kind,
        _shown(inner.objective, ".8e"),
        _shown(inner.primal, ".1e"),
        _shown(inner.dual, ".1e"),
        f"{f'+{inner.added}':>4} {f'-{inner.dropped}':>4}" if inner.pivots else _shown(inner.gap, ".1e"),
        f"{inner.step:.3f}" if not 0 < inner.step < 1e-3 else f"{inner.step:.0e}",
        f"{inner.seconds:.3f}",
    )
    return Row(TITLES["polish" if inner.pivots else "interior"], text, inner.seconds)


def _shown(number: float, layout: str) -> str:
    return "-" if math.isnan(number) else format(number + 0.0, layout)
