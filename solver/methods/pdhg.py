"""An LP or a convex QP: PDHG finds the optimal face without a factor, and the polish ends on it.

The polish factors the working set's system only, and is tried if that costs less than the iterations so far.
Where it never does, PDHG goes on to rounding by itself, since its iterates are exactly on their bounds.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from solver.clock import Clock
from solver.constants import CONTRACTION, SOLVE_ROUNDING, TINY
from solver.ingredients.context import Context, Steps
from solver.ingredients.scaled_projection import convex_solver
from solver.linalg.kkt import KKT
from solver.methods.convex_qp import ConvexQP
from solver.qp.pdhg import PDHG
from solver.qp.restriction import Restriction
from solver.stops import HandOver, Stalled, Switch

FIRST_POLISH = 1e-6  # the error at which the polish is first tried
TIGHTENING = 1e-2  # after a failed polish, the error must fall by this factor before the next
FLOPS_PER_WORK = 6.0  # the polish's factor may cost this many times the work of the iterations so far
SMALL_FLOPS = 1e8  # a factor of this cost is always allowed
# The solve goes on for this many times the effort that it took to halve the error last, or to meet tol.
PATIENCE = 4
LONG_WAIT = 1e10  # multiply-adds, about 5 s, after which an answer that is not exact will do
WORTH_A_START = 1e-3  # the error from which the interior point method gains by beginning near the iterate
DIGITS = 10  # of accuracy, by which a solve has as a rule ended
LEAST_PATIENCE = 50_000  # iterations


def pdhg(context: Context) -> Steps:
    qp = ConvexQP(context)
    method = PDHG(qp.region, qp.f, qp.guess, context.clock)
    qp.estimate = lambda: method.point
    yield qp.start()
    goal, within_at, halved, halved_at = FIRST_POLISH, math.inf, math.inf, 0
    while True:
        method.advance()
        if method.error <= goal:
            if (method.error <= SOLVE_ROUNDING and _is_accepted(qp, method)) or _is_polished(qp, method):
                break
            goal = max(TIGHTENING * method.error, min(SOLVE_ROUNDING, CONTRACTION * method.error))
        if max(method.error, method.gap) <= context.tol:
            within_at = min(within_at, method.work)
        if method.work > max(PATIENCE * within_at, LONG_WAIT):
            if _is_accepted(qp, method):
                break
            within_at = method.work
        if context.gives_way is not None and context.gives_way(_projected_work(method)):
            raise _giving_way(context, method)
        if method.error < CONTRACTION * halved:
            halved, halved_at = method.error, method.iterations
        if not 0 < method.error < math.inf or method.iterations > PATIENCE * halved_at + LEAST_PATIENCE:
            raise Stalled("the residuals have stopped falling")
    return (yield from qp.finish(method.point))


def _projected_work(method: PDHG) -> float:
    """Of the whole solve, if the error goes on falling at its mean rate."""
    return method.work * DIGITS / min(max(-math.log10(max(method.error, method.gap, TINY)), 1.0), DIGITS)


def _giving_way(context: Context, method: PDHG) -> Switch:
    reason = "another algorithm is likely to be quicker"
    if not method.error <= WORTH_A_START:
        return Switch(reason)
    return HandOver(reason, *context.model.solution_out(*method.point[:2])[:2])


def _is_accepted(qp: ConvexQP, method: PDHG) -> bool:
    with _cheap_factors(qp.context.clock, method):
        return qp.accepts(method.point)


def _is_polished(qp: ConvexQP, method: PDHG) -> bool:
    part = Restriction(qp.region, qp.f.H, qp.f.c, method.candidates, method.point.x)
    with suppress(MemoryError), _cheap_factors(qp.context.clock, method):
        solver = convex_solver(qp.context, KKT(part.H, part.region.A, qp.context.clock), part.constant)
        guess = part.restricted(method.point)
        solver.warm(part.region, part.cost, guess, accepts=lambda found: qp.accepts(part.extended(found)))
    return qp.is_solved


@contextmanager
def _cheap_factors(clock: Clock, method: PDHG) -> Iterator[None]:
    clock.most_flops = max(FLOPS_PER_WORK * method.work, SMALL_FLOPS)
    try:
        yield
    finally:
        clock.most_flops = math.inf
