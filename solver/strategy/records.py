"""The entries of `Result.attempts`. One attempt may run several algorithms, and each gets an entry."""

from operator import sub
from typing import NamedTuple

from solver.clock import Clock
from solver.ingredients.evaluator import Counts
from solver.result import AttemptRecord

# Why an algorithm has ended, by the one that follows it within an attempt.
HANDED_ON = {"polish": "a face is in sight", "refinement": "the verifier finds a better point"}
PIVOTAL = ("polish", "pivoting", "dual-simplex")


class Effort(NamedTuple):
    """Iterations of each kind."""

    outer: int
    interior: int
    pdhg: int
    pivots: int

    @classmethod
    def so_far(cls, counts: Counts, clock: Clock) -> "Effort":
        pivots = clock.inner_iterations - clock.interior_iterations - clock.pdhg_iterations
        return cls(counts.iterations, clock.interior_iterations, clock.pdhg_iterations, pivots)

    def since(self, before: "Effort") -> "Effort":
        return Effort._make(map(sub, self, before))


def records_of(algorithm: str, effort: Effort, refinements: int, ending: str) -> list[AttemptRecord]:
    outer, interior, pdhg, pivots = effort
    counts = {"interior-point": interior, "pdhg": pdhg} | dict.fromkeys(PIVOTAL, pivots)
    ran = [] if algorithm == "refinement" else [(algorithm, counts.get(algorithm, outer))]
    is_polished = pivots > 0 or (algorithm == "interior-point" and ending == "optimal")
    if algorithm in ("interior-point", "pdhg") and is_polished:
        ran.append(("polish", pivots))
    if refinements or algorithm == "refinement":
        ran.append(("refinement", refinements))
    endings = [HANDED_ON[following] for following, _ in ran[1:]] + [ending]
    return [AttemptRecord(*each, why) for each, why in zip(ran, endings, strict=True)]
