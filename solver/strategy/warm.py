"""The warm attempt: a solve from the start's active set, without presolve. It has a budget, and may fail."""

from contextlib import suppress
from typing import cast

import numpy as np

from solver.checks.rays import crossed_bounds
from solver.clock import OutOfTime
from solver.methods.catalogue import lack
from solver.methods.convex_qp import pivot
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem, has_kinks, is_qp
from solver.result import Start, Status
from solver.stops import OutOfIterations
from solver.strategy import verdicts
from solver.strategy.attempt import Attempt
from solver.strategy.factor_cost import FactorCost
from solver.strategy.kept import Kept
from solver.strategy.state import SolveState
from solver.strategy.tracer import Tracer
from solver.strategy.verdicts import Verdict

MOST_CURVED = 0.5  # the share of the variables that may be in Q, for a QP to count as like an LP
BEGINS = "begins at the start's face"


def warm_verdict(state: SolveState, kept: Kept) -> Verdict | None:
    """None leaves the model to the plan. Raises OutOfTime or KeyboardInterrupt as the clock does."""
    if (attempt := _attempt(state, kept, state.start)) is None or crossed_bounds(state.problem):
        return None
    if kept.is_pausing():
        state.has_tried_face = True
        return None
    method, observer = attempt.method, state.observer
    if observer is not None:
        observer.started(method, state.problem.n, state.problem.m)
        state.remark(f"{attempt.algorithm} {attempt.reason}")
        state.clock.tracer = Tracer(state, observer)
    try:
        outcome = state.run(attempt)
    finally:
        state.clock.tracer = None
    kept.note_attempt(outcome.solution is not None)
    if outcome.solution is not None or isinstance(outcome.stop, OutOfIterations):
        verdict = verdicts.final(state, attempt, outcome)
        return verdict and verdict._replace(method=method)
    state.remark(f"{attempt.algorithm} ends, since {outcome.stop}")
    state.has_tried_face = True
    return None


def prepare_pivoting(state: SolveState, kept: Kept, verdict: Verdict) -> Verdict:
    """After a first solve, find and factor its basis, so that no warm attempt spends its budget on that."""
    start = Start(*verdict.answer[:3])
    try:
        with suppress(OutOfTime, MemoryError):
            if (attempt := _attempt(state, kept, start)) is not None and attempt.algorithm == "pivoting":
                pivot(attempt.working.model, attempt.working.projector, start, None)
    except KeyboardInterrupt:
        return verdict._replace(
            status=Status.INTERRUPTED, message="the solve was interrupted with a solution"
        )
    return verdict


def _attempt(state: SolveState, kept: Kept, start: Start | None) -> Attempt | None:
    problem, options = state.problem, state.options
    if start is None or start.row_duals is None or has_kinks(problem):
        return None
    if options.starts > 1 or options.max_iter == 0:
        return None
    if not is_qp(problem):
        is_newton = options.method == "auto" and _suits_newton(problem)
        return Attempt("newton", BEGINS, kept.working(problem), start) if is_newton else None
    if options.method not in ("auto", "npasa-scaled"):
        return None
    if kept.is_tangent and problem.objective.hessian_entries:
        return Attempt("newton", BEGINS, kept.working(problem), start)
    if _is_like_lp(problem):
        if not kept.is_convex(working := kept.working(problem)):
            return None
        state.note_convex_qp()
        return Attempt("pivoting", BEGINS, working, start)
    if kept.lasts and not kept.needs_presolve and not FactorCost(working := kept.working(problem)).is_costly:
        H = cast(QuadraticForm, working.model.objective).H
        return Attempt("polish", BEGINS, working, start) if working.projector.quadratic_system(H)[1] else None
    return None


def _is_like_lp(problem: Problem) -> bool:
    """Its solution is near a vertex, where a basis is sparse and the polish may cycle."""
    f = problem.objective
    assert isinstance(f, QuadraticForm)
    return problem.m > 0 and (
        f.H.entries == 0 or int(np.count_nonzero(f.H.diagonal())) <= MOST_CURVED * problem.n
    )


def _suits_newton(problem: Problem) -> bool:
    """Newton's iterates may violate the linear rows, which is allowed only beside nonlinear rows."""
    f, rows = problem.objective, problem.nonlinear
    are_expressions = rows is not None and f.is_expression and rows.function.is_expression
    return are_expressions and not lack("newton", problem)
