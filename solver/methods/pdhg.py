"""An LP or a convex QP: PDHG finds the optimal face without a factor, and the polish ends on it.

The polish factors the working set's system only, and is tried if that costs less than the iterations so far.
Where it never does, PDHG goes on to rounding by itself, since its iterates are exactly on their bounds.
"""

import math

from solver.constants import CONTRACTION, SOLVE_ROUNDING, TINY
from solver.ingredients.context import Context, Steps
from solver.ingredients.scaled_projection import convex_solver
from solver.linalg.kkt import KKT
from solver.methods.convex_qp import ConvexQP
from solver.qp.pdhg import PDHG
from solver.qp.restriction import Restriction
from solver.stops import Stalled, Switch

FIRST_POLISH, TIGHTENING = (
    1e-6,
    1e-2,
)  # the error at which the polish is first tried, and its share for the next
FLOPS_PER_WORK = 6.0  # that the polish's factor may take, for each multiply-add of the iterations so far
SMALL_FLOPS = 1e8  # and that it may take anyway
PATIENCE = 4  # times the work of the last halving of the error, or of an answer within the tolerance
DIGITS = 10  # of accuracy, by which a solve has as a rule ended
LEAST_PATIENCE = 50_000  # iterations


def pdhg(context: Context) -> Steps:
    qp, clock = ConvexQP(context), context.clock
    method = PDHG(qp.region, qp.f, qp.guess, clock)
    qp.estimate = lambda: method.point
    yield qp.start()
    try:
        _iterate(qp, method)
    finally:
        clock.most_flops = math.inf
    return (yield from qp.finish(method.point))


def _iterate(qp: ConvexQP, method: PDHG) -> None:
    context, goal, within_at = qp.context, FIRST_POLISH, math.inf
    halved, halved_at = math.inf, 0
    while True:
        method.advance()
        context.clock.most_flops = max(FLOPS_PER_WORK * method.work, SMALL_FLOPS)  # the verifier's too
        if method.error <= goal:
            if (method.error <= SOLVE_ROUNDING and qp.accepts(method.point)) or _is_polished(qp, method):
                return
            goal = max(TIGHTENING * method.error, min(SOLVE_ROUNDING, CONTRACTION * method.error))
        if max(method.error, method.gap) <= context.tol:
            within_at = min(within_at, method.work)
        if method.work > PATIENCE * within_at:  # an answer that is not exact is better than a long wait
            if qp.accepts(method.point):
                return
            within_at = method.work
        if _projected_work(method) > context.most_work:
            raise Switch("a factorization is likely to be quicker")
        if method.error < CONTRACTION * halved:
            halved, halved_at = method.error, method.iterations
        if not 0 < method.error < math.inf or method.iterations > PATIENCE * halved_at + LEAST_PATIENCE:
            raise Stalled("the residuals have stopped falling")


def _projected_work(method: PDHG) -> float:
    """Of the whole solve, if the error goes on falling at its mean rate."""
    return method.work * DIGITS / min(max(-math.log10(max(method.error, method.gap, TINY)), 1.0), DIGITS)


def _is_polished(qp: ConvexQP, method: PDHG) -> bool:
    clock, (x, _, _) = qp.context.clock, method.point
    part = Restriction(qp.region, qp.f.H, qp.f.c, method.candidates, x)
    try:
        kkt = KKT(part.H, part.region.A, clock)
    except MemoryError:
        return False
    solver, guess = convex_solver(qp.context, kkt, part.constant), part.restricted(method.point)
    solver.warm(part.region, part.cost, guess, accepts=lambda found: qp.accepts(part.extended(found)))
    return qp.is_solved
