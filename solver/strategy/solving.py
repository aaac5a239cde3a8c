"""One model from its start to a verdict: kinks are rewritten, and the plan is followed from each start."""

from solver.clock import Clock
from solver.lazy import load
from solver.methods.catalogue import ALGORITHMS, Curvature
from solver.model.problem import Problem, has_kinks, is_qp
from solver.options import Options
from solver.result import Status, Tally
from solver.strategy.attempt import Prepare, Working, new_working
from solver.strategy.plan import follow_plan
from solver.strategy.state import SolveState
from solver.strategy.tracer import Tracer
from solver.strategy.verdicts import Verdict, naming_kink


def solve_model(state: SolveState, prepare: Prepare | None = None) -> tuple[Verdict, tuple[Tally, ...]]:
    """`prepare` gives the working model where one is kept from an earlier solve."""
    smooth = load("solver.strategy.reformulation").reformulated(state) if _may_be_lifted(state) else None
    if smooth is None:
        verdict, starts = _from_each_start(state, prepare)
    else:
        verdict, starts = _from_each_start(smooth.state, None)
        verdict = smooth.restricted(verdict)
    if verdict.status in (Status.STALLED, Status.ITERATION_LIMIT) and not is_qp(state.problem):
        verdict = naming_kink(state.problem, verdict)
    return verdict, starts


def _may_be_lifted(state: SolveState) -> bool:
    """Long sums are lifted as part of presolve, and only for a method that factors the Hessian."""
    problem, method = state.problem, state.options.method
    factors = method == "auto" or ALGORITHMS[method].needs == Curvature.MATRIX
    return has_kinks(problem) or (factors and state.options.presolve and not is_qp(problem))


def _from_each_start(state: SolveState, prepare: Prepare | None) -> tuple[Verdict, tuple[Tally, ...]]:
    prepare = prepare or Preparation(state.options, state.clock)
    state.clock.tracer = None if state.observer is None else Tracer(state, state.observer)
    verdict, state.clock.tracer = follow_plan(state, prepare), None
    if state.options.starts == 1:
        return verdict, ()
    result: tuple[Verdict, tuple[Tally, ...]] = load("solver.strategy.multistart").best_of_starts(
        state, verdict, prepare
    )
    return result


class Preparation:
    """Presolve and scaling. Several starts share the model as written, and so its working model."""

    def __init__(self, options: Options, clock: Clock) -> None:
        self._presolve, self._clock = options.presolve, clock
        self._last: Working | None = None

    def __call__(self, problem: Problem) -> Working:
        if self._last is None or self._last.model.problem is not problem:
            self._last = new_working(problem, self._presolve, self._clock)
        return self._last
