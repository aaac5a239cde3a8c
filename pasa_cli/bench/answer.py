"""What any solver gives back, in pasa's conventions."""

from collections.abc import Callable
from typing import NamedTuple

from solver.arrays import Vector

CLAIMS = ("optimal", "infeasible", "unbounded")


class Answer(NamedTuple):
    status: str  # one of CLAIMS, or the solver's own word
    seconds: float  # set-up and solve; not imports, reading, or changing the model's form
    x: Vector | None = None
    row_duals: Vector | None = None
    bound_duals: Vector | None = None
    iterations: int | None = None
    certificate: Vector | None = None


# A peer is a function of the problem, its tolerance and its time limit. That function prepares all that
# is outside the timing and returns the run itself.
Run = Callable[[], Answer]


class Unsupported(Exception):
    """The solver does not take this kind of model."""


def claim_in(word: object) -> str:
    """What a solver means by a status of its own."""
    text = str(word).rpartition(".")[2].lower()
    letters = "".join(filter(str.isalpha, text))
    if "unboundedorinfeasible" in letters or "almost" in letters or "inaccurate" in letters:
        return text
    if any(phrase in letters for phrase in ("dualinfeasible", "unbounded", "diverging")):
        return "unbounded"
    return "infeasible" if "infeasible" in letters else text
