"""Which ordering and which factorization a system gets, by flop count."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from types import ModuleType
from typing import NamedTuple

import numpy as np

from solver.arrays import Indices, Sides
from solver.late import load, load_on_blas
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
SUPERNODAL_FLOPS = 1200
# Entries of the system below which the BLAS, whose import takes longer than the solve, is left alone.
BLAS_ENTRIES = 600
CHOLMOD_ENTRIES = 40_000  # and the same for CHOLMOD
# Nested dissection takes as long as some 30,000 flops for each entry of the matrix. From this many flops for
# each entry, it pays by halving a dozen factorizations.
DISSECTION_FLOPS = 5_000
# Flops from which CHOLMOD's wider supernodes beat the built-in ones. Its simplicial factor never does.
CHOLMOD_FLOPS = 3e10
ROW_CLIQUES = 2  # the entries of AᵀA, for each of the matrix, up to which condensing the rows adds little

SUPERNODAL = "solver.linalg.supernodal"
ADVICE = (
    "this model's factors fill in heavily, and CHOLMOD's ordering often halves the time of such a solve; "
    "install SuiteSparse and pasa's extra `cholmod`"
)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


class Analysis(NamedTuple):
    """What systems with the same pattern share."""

    pattern: Symbolic
    supernodal: bool
    # Where CHOLMOD factors: the order, and how many of its first nodes are condensed.
    condensed: tuple[Indices, int] | None = None


def preload(entries: int) -> None:
    """Load each BLAS that a system of this size may call; a limit on threads misses any other."""
    if entries >= BLAS_ENTRIES:
        load_on_blas(SUPERNODAL)
    if 2 * entries >= CHOLMOD_ENTRIES:  # the systems of a proof are up to twice as large
        _cholmod()


@cache
def _cholmod() -> ModuleType | None:
    try:
        return load("solver.linalg.cholmod")
    except ImportError:
        return None


@contextmanager
def advising(listener: Callable[[str], None] | None) -> Iterator[None]:
    """Within this block the listener is told, once, if CHOLMOD is missed."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def analyse(graph: Sparse, variables: int, separable: Sides | None, watch: Watch) -> Analysis:
    order, flops = _order(graph, separable, watch)
    if graph.entries >= CHOLMOD_ENTRIES and flops > DISSECTION_FLOPS * graph.entries:
        dissected = _dissect(graph, variables, separable, flops, watch)
        if dissected is not None and dissected.pattern.flops < flops:
            return dissected
    supernodal = graph.entries >= BLAS_ENTRIES and flops > SUPERNODAL_FLOPS * graph.columns
    return Analysis(Symbolic(graph, order, watch, supernodal), supernodal)


def _dissect(
    graph: Sparse, variables: int, separable: Sides | None, flops: float, watch: Watch
) -> Analysis | None:
    """CHOLMOD's order for a system that takes `flops` without it, and its factor if that is the faster."""
    if (cholmod := _cholmod()) is None:
        if listener := _listener.get():
            _listener.set(None)
            listener(ADVICE)
        return None
    definite = _definite_block(graph, variables, separable) if flops > CHOLMOD_FLOPS else None
    block = next(
        block for block in (definite, separable, np.zeros(graph.columns, np.int8)) if block is not None
    )
    order = cholmod.nested_dissection(graph, block)
    pattern = Symbolic(graph, order, watch, True)
    if definite is None or pattern.flops <= CHOLMOD_FLOPS:
        return Analysis(pattern, True)
    return Analysis(pattern, True, (order, int(np.count_nonzero(definite))))


def _definite_block(graph: Sparse, variables: int, separable: Sides | None) -> Sides | None:
    """The diagonal block that leaves a definite matrix behind it: all the variables, or all the rows."""
    if separable is not None and separable[:variables].all():
        return separable
    lengths = np.diff(graph.indptr[variables:]).astype(float)
    if lengths @ lengths > ROW_CLIQUES * graph.entries:
        return None
    return (np.arange(graph.columns) >= variables).astype(np.int8)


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
    if watch.tracer is not None:
        watch.tracer(analysis.pattern)
    if analysis.supernodal:
        factor: Factor = load_on_blas(SUPERNODAL).SupernodalLDL(graph, analysis.pattern, watch)
        if analysis.condensed is not None:
            from solver.linalg.cholmod import Cholmod

            factor = Cholmod(factor, *analysis.condensed, supernodal=True, watch=watch)
        return factor
    return LDL(graph, analysis.pattern, watch)


def precise_factor(graph: Sparse, analysis: Analysis, watch: Watch) -> Factor:
    from solver.linalg.precise import PreciseLDL

    pattern = analysis.pattern
    return PreciseLDL(
        graph, pattern if analysis.supernodal else Symbolic(graph, pattern.order(), watch, True), watch
    )
