"""Which ordering and which factorization a system gets, by flop count."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from types import ModuleType
from typing import NamedTuple

import numpy as np

from solver.arrays import Indices, Sides
from solver.clock import Clock
from solver.lazy import load
from solver.linalg.factor import Factor
from solver.linalg.memory import TooCostly, require_memory
from solver.linalg.ordering import minimum_degree
from solver.linalg.panel_ldl import HAS_AVX512, PanelLDL
from solver.linalg.panel_pattern import PanelPattern
from solver.linalg.sparse import Sparse
from solver.linalg.symbolic import Supernodes

# Flops for each entry of the matrix, above which a second ordering costs less than it may save.
WORTH_REORDERING = 150
# The normal equations are the more stable form, so the augmented system must be this much cheaper.
AUGMENTED_SHARE = 0.6
CHOLMOD_ENTRIES = 40_000  # of the system, below which its factor cannot take as many flops as CHOLMOD needs
# Nested dissection takes as long as some 10,000 flops for each entry of its graph, and a start of 20 ms. From
# these many flops it is likely to pay, by taking a third off each of a dozen factorizations.
DISSECTION_FLOPS, LEAST_DISSECTED = 3_000, 4e8
OVERLAP = 20  # cliques with this many times the entries that could be dissected are left unformed
# Flops from which CHOLMOD's wider supernodes beat the built-in ones, unless those have AVX-512 or threads.
CHOLMOD_FLOPS = 3e10
DOUBLE_DOUBLE = 10  # the cost of a large factor in double-double, over that in doubles
UNFINISHED = 10  # times the flops that are allowed, from which an ordering is given up
ROW_CLIQUES = 2  # the entries of AᵀA, for each of the matrix, up to which condensing the rows adds little

ADVICE = (
    "this model's factors fill in heavily, and CHOLMOD would factor them faster; "
    "install SuiteSparse and pasa's extra `cholmod`"
)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


class Analysis(NamedTuple):
    """What systems with the same pattern share."""

    pattern: PanelPattern
    # Where CHOLMOD factors: the order, and how many of its first nodes are condensed.
    condensed: tuple[Indices, int] | None = None


def preload(entries: int) -> None:
    """Load CHOLMOD's BLAS if a system of this size may call it, or a limit on threads would miss it."""
    if 2 * entries >= CHOLMOD_ENTRIES and not HAS_AVX512:  # the systems of a proof are up to twice as large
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


class Order(NamedTuple):
    nodes: Indices
    flops: float
    leading: Sides | None  # the separable variables, if they come first


def analyse(
    graph: Sparse,
    variables: int,
    separable: Sides | None,
    clock: Clock,
    most_flops: float,
    order: Order | None,
) -> Analysis:
    """`order` is that of an earlier try, which minimum degree had found too costly."""
    order = order or _order(graph, variables, separable, clock, UNFINISHED * most_flops)
    if order is None or order.flops > most_flops:
        raise TooCostly(UNFINISHED * most_flops if order is None else order.flops, order)
    if order.flops > max(DISSECTION_FLOPS * graph.entries, LEAST_DISSECTED):
        dissected = _dissect(graph, variables, separable, order, clock)
        if dissected is not None and dissected.pattern.flops < order.flops:
            return dissected
    return Analysis(PanelPattern(graph, order.nodes, clock))


def _dissect(
    graph: Sparse, variables: int, separable: Sides | None, to_beat: Order, clock: Clock
) -> Analysis | None:
    """METIS's order for the form that minimum degree chose, or for one that CHOLMOD factors faster."""
    nested_dissection = load("solver.linalg.dissection").nested_dissection
    suits_cholmod = to_beat.flops > CHOLMOD_FLOPS and clock.threads == 1 and not HAS_AVX512
    definite = _definite_block(graph, variables, separable) if suits_cholmod else None
    if definite is not None and _cholmod() is None:
        definite = None
        if listener := _listener.get():
            _listener.set(None)
            listener(ADVICE)
    leading, most_entries = to_beat.leading, to_beat.flops / DISSECTION_FLOPS
    if definite is not None:
        order = nested_dissection(graph, definite, clock)
    elif leading is not None and _clique_entries(graph, leading) <= OVERLAP * most_entries:
        order = nested_dissection(graph, leading, clock, most_entries)
    else:
        order = nested_dissection(graph, np.zeros(graph.columns, np.int8), clock)
    if order is None:
        return None
    pattern = PanelPattern(graph, order, clock)
    if definite is None or pattern.flops <= CHOLMOD_FLOPS:
        return Analysis(pattern)
    return Analysis(pattern, (order, int(np.count_nonzero(definite))))


def _clique_entries(graph: Sparse, leading: Sides) -> float:
    lengths = np.diff(graph.indptr)[leading != 0].astype(float)
    return float(lengths @ lengths)


def _definite_block(graph: Sparse, variables: int, separable: Sides | None) -> Sides | None:
    """The diagonal block that leaves a definite matrix behind it: all the variables, or all the rows."""
    if separable is not None and separable[:variables].all():
        return separable
    lengths = np.diff(graph.indptr[variables:]).astype(float)
    if lengths @ lengths > ROW_CLIQUES * graph.entries:
        return None
    return (np.arange(graph.columns) >= variables).astype(np.int8)


def _order(graph: Sparse, variables: int, separable: Sides | None, clock: Clock, most: float) -> Order | None:
    """Eliminating the separable variables first gives the normal equations; else the system is augmented.

    The likelier form is ordered first, and the other only while it can still win.
    """

    def within(flops: float, leading: Sides | None) -> Order | None:
        nodes, flops = minimum_degree(graph, clock, leading, flops)
        return None if nodes is None else Order(nodes, flops, leading)

    cheap = WORTH_REORDERING * graph.entries
    first = separable if graph.columns <= 2 * variables else None
    if (likelier := within(most, first)) is None:
        if separable is None or (
            first is None and _clique_entries(graph, separable) > OVERLAP * graph.entries
        ):
            return None
        return within(most, separable if first is None else None)
    if separable is None or (likelier.leading is not None and likelier.flops <= cheap):
        return likelier
    if likelier.leading is not None and _clique_entries(graph, separable) <= graph.entries:
        return likelier  # minimum degree would take such short columns first anyway
    if likelier.leading is None:
        return within(max(cheap, likelier.flops / AUGMENTED_SHARE), separable) or likelier
    return within(AUGMENTED_SHARE * likelier.flops, None) or likelier


def make_factor(graph: Sparse, analysis: Analysis, clock: Clock) -> Factor:
    if clock.tracer is not None:
        clock.tracer(analysis.pattern)
    require_memory(analysis.pattern.stored, 8)
    factor = PanelLDL(graph, analysis.pattern, clock)
    if analysis.condensed is None:
        return factor
    from solver.linalg.cholmod import Cholmod

    return Cholmod(factor, *analysis.condensed, clock)


def double_double_factor(graph: Sparse, analysis: Analysis, clock: Clock) -> Factor:
    from solver.linalg.double_double_ldl import DoubleDoubleLDL

    pattern = analysis.pattern
    if DOUBLE_DOUBLE * pattern.flops > clock.most_flops:
        raise TooCostly(DOUBLE_DOUBLE * pattern.flops, None)
    require_memory(pattern.stored, 24)  # with the plain factor, which is kept
    return DoubleDoubleLDL(graph, Supernodes(graph, pattern.order(), clock), clock)
