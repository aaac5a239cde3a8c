"""The attempt from the start's active set that goes before presolve. It has a budget, and may well fail."""

from solver.checks.rays import crossed_bounds
from solver.methods.catalogue import ALGORITHMS
from solver.model.problem import has_kinks, is_qp
from solver.stops import OutOfIterations
from solver.strategy import verdicts
from solver.strategy.attempt import Attempt
from solver.strategy.factor_cost import FactorCost
from solver.strategy.kept import Kept
from solver.strategy.state import SolveState
from solver.strategy.tracer import Tracer
from solver.strategy.verdicts import Verdict


def warm_verdict(state: SolveState, kept: Kept) -> Verdict | None:
    """None leaves the model to the plan. Raises OutOfTime or KeyboardInterrupt as the clock does."""
    if (attempt := _attempt(state, kept)) is None:
        return None
    method, observer = ALGORITHMS[attempt.algorithm].part_of or attempt.algorithm, state.observer
    if observer is not None:
        observer.started(method, state.problem.n, state.problem.m)
        state.remark(f"{attempt.algorithm} {attempt.reason}")
        state.clock.tracer = Tracer(state, observer)
    try:
        outcome = state.run(attempt)
    finally:
        state.clock.tracer = None
    if outcome.solution is not None or isinstance(outcome.stop, OutOfIterations):
        verdict = verdicts.final(state, attempt, outcome)
        return verdict and verdict._replace(method=method)
    state.remark(f"{attempt.algorithm} ends, since {outcome.stop}")
    return None


def _attempt(state: SolveState, kept: Kept) -> Attempt | None:
    problem, options, start = state.problem, state.options, state.start
    if start is None or start.row_duals is None or options.starts > 1:
        return None
    if has_kinks(problem) or crossed_bounds(problem):
        return None
    if is_qp(problem) and options.method in ("auto", "npasa-scaled"):
        working = kept.working(problem)
        if not FactorCost(working).is_costly and state.is_convex_qp(working, factors_hessian=True):
            return Attempt("polish", "begins at the start's face", working, start)
    return None
