"""The stages of a solve: a warm attempt, the rewriting of kinks and sums, the plan from each start."""

import math
from functools import partial

from solver.clock import Clock, OutOfTime
from solver.lazy import load
from solver.methods.catalogue import ALGORITHMS, Curvature
from solver.model.problem import Problem, has_kinks, is_qp
from solver.options import Options
from solver.result import Start, Status, Tally
from solver.strategy.attempt import Prepare, Working, new_working
from solver.strategy.kept import Kept
from solver.strategy.plan import follow_plan
from solver.strategy.state import SolveState
from solver.strategy.tracer import Tracer
from solver.strategy.verdicts import Verdict, naming_kink

# These are imported when they are needed, which a first solve of an LP or a QP never does.
WARM, REFORMULATION = "solver.strategy.warm", "solver.strategy.reformulation"

Ending = tuple[Verdict, tuple[Tally, ...]]  # with how each start ended, if there were several


def solve_warm_first(state: SolveState, kept: Kept | None, stop: BaseException | None = None) -> Ending:
    """Try the start's active set, and if that fails, follow the plan.

    `kept` is what a `Solver` has from its last solve. `stop` is a time limit or an interrupt that has already
    come, which the plan turns into a verdict.
    """
    if stop is None:
        try:
            if ending := _warm(state, kept):
                return ending
        except (OutOfTime, KeyboardInterrupt) as stopped:
            stop = stopped
    if stop is not None:
        return solve_model(state, partial(_raise, stop))
    return solve_model(state) if kept is None else _solve_and_keep(state, kept)


def _warm(state: SolveState, kept: Kept | None) -> Ending | None:
    if has_kinks(state.problem):
        return None if kept is None else _warm_on_smooth_model(state, kept)
    if state.start is None:
        return None
    verdict = load(WARM).warm_verdict(state, kept or Kept(state.clock, lasts=False))
    return verdict and (verdict, ())


def _warm_on_smooth_model(state: SolveState, kept: Kept) -> Ending | None:
    """Where the kinks are rewritten, the smooth model is the one whose active set is kept."""
    smooth = load(REFORMULATION).reformulated(state)
    if smooth is None:
        return None
    lifted, start, last = smooth.state.problem, smooth.state.start, kept.lifted_answer
    if start is not None and last is not None and (len(last.z), len(last.y)) == (lifted.n, lifted.m):
        smooth.state.start = Start(start.x, last.y, last.z)
    verdict, starts = solve_warm_first(smooth.state, kept)
    if verdict.status == Status.OPTIMAL:
        kept.lifted_answer = verdict.answer
    return smooth.restricted(verdict), starts


def _solve_and_keep(state: SolveState, kept: Kept) -> Ending:
    problem, is_cold = state.problem, state.start is None
    if not is_qp(problem):  # presolve does little for such an f, so the kept ordering is worth more
        return solve_model(state, kept.working if not is_cold and problem.nonlinear is None else None)
    verdict, starts = solve_model(state)
    if state.method is not None:
        kept.adopt(problem, state.working, is_cold)
    if is_cold and verdict.status == Status.OPTIMAL:
        verdict = load(WARM).prepare_pivoting(state, kept, verdict)
    return verdict, starts


def _raise(stop: BaseException, problem: Problem) -> Working:
    raise stop


def solve_model(state: SolveState, prepare: Prepare | None = None) -> Ending:
    """`prepare` gives the working model where one is kept from an earlier solve."""
    smooth = load(REFORMULATION).reformulated(state) if _may_be_lifted(state) else None
    if smooth is None:
        verdict, starts = _from_each_start(state, prepare)
    else:
        verdict, starts = _from_each_start(smooth.state, None)
        verdict = smooth.restricted(verdict)
    is_stuck = verdict.status in (Status.STALLED, Status.ITERATION_LIMIT) and not is_qp(state.problem)
    if is_stuck and not math.isnan(verdict.answer.check.objective):  # else f was never reached
        verdict = naming_kink(state.problem, verdict)
    return verdict, starts


def _may_be_lifted(state: SolveState) -> bool:
    """Long sums are lifted as part of presolve, and only for a method that factors the Hessian."""
    problem, method = state.problem, state.options.method
    factors = method == "auto" or ALGORITHMS[method].needs == Curvature.MATRIX
    return has_kinks(problem) or (factors and state.options.presolve and not is_qp(problem))


def _from_each_start(state: SolveState, prepare: Prepare | None) -> Ending:
    prepare = prepare or Preparation(state.options, state.clock)
    state.clock.tracer = None if state.observer is None else Tracer(state, state.observer)
    verdict, state.clock.tracer = follow_plan(state, prepare), None
    if state.options.starts == 1:
        return verdict, ()
    ending: Ending = load("solver.strategy.multistart").best_of_starts(state, verdict, prepare)
    return ending


class Preparation:
    """Presolve and scaling. Several starts share the model as written, and so its working model."""

    def __init__(self, options: Options, clock: Clock) -> None:
        self._presolve, self._clock = options.presolve, clock
        self._last: Working | None = None

    def __call__(self, problem: Problem) -> Working:
        if self._last is None or self._last.model.problem is not problem:
            self._last = new_working(problem, self._presolve, self._clock)
        return self._last
