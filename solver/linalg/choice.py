"""Which ordering and which factorization a system gets, by flop count."""

from importlib import import_module
from typing import NamedTuple

from solver.arrays import Indices, Sides
from solver.linalg.factor import Factor
from solver.linalg.ldl import LDL
from solver.linalg.ordering import minimum_degree
from solver.linalg.sparse import Sparse
from solver.linalg.symbolic import Symbolic
from solver.watch import Watch

# Flops for each entry of the matrix, above which a second ordering costs less than it may save.
WORTH_REORDERING = 150
# The normal equations are the more stable form, so the augmented system must be this much cheaper.
AUGMENTED_SHARE = 0.6
# Flops for each node, above which dense supernodes beat sparse columns.
SUPERNODAL_FLOPS = 400
# Entries of the system below which the BLAS, whose import takes longer than the solve, is left alone.
BLAS_ENTRIES = 600


class Analysis(NamedTuple):
    """What systems with the same pattern share."""

    pattern: Symbolic
    supernodal: bool


def preload(entries: int) -> None:
    """Import ahead of the clock what a system of this many entries may need."""
    if entries >= BLAS_ENTRIES:
        import_module("solver.linalg.supernodal")


def analyse(graph: Sparse, separable: Sides | None, watch: Watch) -> Analysis:
    order, flops = _order(graph, separable, watch)
    supernodal = graph.entries >= BLAS_ENTRIES and flops > SUPERNODAL_FLOPS * graph.columns
    return Analysis(Symbolic(graph, order, watch, supernodal), supernodal)


def _order(graph: Sparse, separable: Sides | None, watch: Watch) -> tuple[Indices, float]:
    """Eliminating the separable variables first gives the normal equations; else the system is augmented."""
    order, flops = minimum_degree(graph, watch, separable)
    assert order is not None
    if separable is not None and flops > WORTH_REORDERING * graph.entries:
        augmented, augmented_flops = minimum_degree(graph, watch, None, AUGMENTED_SHARE * flops)
        if augmented is not None:
            return augmented, augmented_flops
    return order, flops


def make_factor(graph: Sparse, analysis: Analysis, watch: Watch) -> Factor:
    if analysis.supernodal:
        from solver.linalg.supernodal import SupernodalLDL

        return SupernodalLDL(graph, analysis.pattern, watch)
    return LDL(graph, analysis.pattern, watch)
