"""The plan: all that a solve may try, in order, under one budget and with one incumbent.

`attempts` lists the algorithms for each kind of model, and `restart` says when the same one begins anew.
"""

import math
from collections.abc import Generator, Iterator
from functools import partial

from solver.checks.rays import crossed_bounds
from solver.clock import OutOfTime, off_the_clock
from solver.ingredients.acceptance import Refuted, Sharpened
from solver.methods.catalogue import ALGORITHMS
from solver.model.problem import sharpen_derivatives
from solver.presolve.huge_sides import least_left_out, with_some_put_back, without_huge_sides
from solver.qp.projection.projector import Projector
from solver.result import Start, Status
from solver.scaling.origin import far_origin
from solver.stops import (
    EmptyPolyhedron,
    EvaluationFailed,
    HandOver,
    HugeSideReached,
    LocallyInfeasible,
    NotSmooth,
    Stalled,
    Switch,
    Unbounded,
)
from solver.strategy import verdicts
from solver.strategy.attempt import Attempt, Outcome, Prepare, Working, new_working
from solver.strategy.choices import Choice, choices, first_method
from solver.strategy.factor_cost import FactorCost
from solver.strategy.infeasibility import less_violated_beside, with_rows_relaxed
from solver.strategy.rescaling import Rescale, Review
from solver.strategy.state import SolveState
from solver.strategy.verdicts import Verdict

MOST_RESTARTS = 30  # of one algorithm


def follow_plan(state: SolveState, prepare: Prepare) -> Verdict:
    """`prepare` presolves and scales a model, or gives back what an earlier solve has kept."""
    # The choice may plan the Hessian, which counts as a part of reading the model.
    first = off_the_clock(partial(first_method, state.options.method, state.problem), state.untried_start)
    return _verdict(state, prepare, first)._replace(method=state.method or first.method)


def _verdict(state: SolveState, prepare: Prepare, first: Choice) -> Verdict:
    try:
        if crossed := crossed_bounds(state.problem):
            return Verdict(Status.INFEASIBLE, crossed, state.incumbent, conflict=(crossed,))
        working = prepare(without_huge_sides(state.problem))
        if verdict := verdicts.after_presolve(state, working, first):
            return verdict
        plan = attempts(state, working)
        attempt: Attempt | None = next(plan)
        while attempt is not None:
            last, outcome = attempt, state.run(attempt)
            attempt = restart(state, last, outcome, prepare)
            if attempt is None and (verdict := verdicts.final(state, last, outcome)):
                return verdict
            attempt = attempt or next(plan, None)
            if attempt is not None:
                state.remark(
                    f"{last.algorithm} ends, since {outcome.stop}; {attempt.algorithm} {attempt.reason}"
                )
        return verdicts.failure(state, last, outcome)
    except (OutOfTime, KeyboardInterrupt) as stop:
        return Verdict(*verdicts.stopped(state, stop), state.incumbent)


def attempts(state: SolveState, working: Working) -> Iterator[Attempt]:
    """The attempts in order. Each is made when it is due, since it depends on how the last one ended.

    A small convex QP has been through the dense method of `methods/small_qp` before any of these.
    """
    yield from _on_model(state, working)
    # Presolve may have made a QP harder, and rows that conflict in their last digits have no solution.
    model = with_rows_relaxed(state, working.model) or (
        working.model.problem if working.model.is_reduced_qp else None
    )
    if model is not None:
        whole = new_working(model, False, state.clock)
        whole.projector.known_feasible = model is not working.model.problem
        yield from _on_model(state, whole)


def _on_model(state: SolveState, working: Working) -> Iterator[Attempt]:
    problem, method, start = state.problem, state.options.method, state.start
    if method == "pdhg":
        yield Attempt("pdhg", "goes on", working, start)
        return
    near = start
    cost = FactorCost(working) if method == "auto" and working.model.is_quadratic else None
    if cost is not None and cost.is_costly and state.is_convex_qp(working):
        near = yield from _without_a_factor(state, working, cost)
        if cost.flops == math.inf:
            return
    if method in ("auto", "npasa-scaled") and state.is_convex_qp(working, factors_hessian=True):
        if state.untried_start is not None:
            yield Attempt("polish", "begins at the start's face", working, start)
            working = state.working
        yield Attempt("interior-point", "looks for the face", working, near)
        if (last := state.outcome.answer) is not None and isinstance(state.outcome.stop, Stalled):
            yield Attempt("refinement", "goes on, centred there", state.working, Start(last.x, last.y))
        return
    methods = choices(problem, state.untried_start) if method == "auto" else [Choice(method, "goes on")]
    for number, choice in enumerate(methods):
        if number > 0 and isinstance(state.outcome.stop, EmptyPolyhedron | NotSmooth):
            return
        afresh = number == 0 or choice.afresh
        yield Attempt(
            choice.method,
            f"goes on: {choice.reason}",
            working if afresh else state.working,
            start if afresh else Start(state.incumbent.x),
            Review(choice.method, problem, state.counts),
            choice.switching and choice.switching(state.counts),
        )


def _without_a_factor(
    state: SolveState, working: Working, cost: FactorCost
) -> Generator[Attempt, None, Start | None]:
    """The attempts on an LP or a convex QP whose factor is costly. It returns the point to go on from."""
    near = state.start
    state.remark(f"pdhg goes first: {cost.reason}")
    if working.model.objective.hessian_entries == 0 and cost.flops < math.inf:
        # The simplex method needs no ordering, so it is tried before the factor's cost is made sure of.
        yield Attempt("pdhg", "needs no factor", working, near, gives_way=cost.may_be_less_than)
        is_slow, near = isinstance(state.outcome.stop, Switch), _handed_over(state) or near
        yield Attempt("dual-simplex", "needs only a basis", working, None, budget=cost.least_work)
        if not is_slow or cost.is_less_than(cost.rival):
            return near
    yield Attempt("pdhg", "needs no factor", working, near, gives_way=cost.is_less_than)
    return _handed_over(state) or near


def _handed_over(state: SolveState) -> Start | None:
    return Start(stop.x, stop.y) if isinstance(stop := state.outcome.stop, HandOver) else None


def restart(state: SolveState, attempt: Attempt, outcome: Outcome, prepare: Prepare) -> Attempt | None:
    """A new attempt by the same algorithm, if the cause of its stop can be removed."""
    problem, model, stop = state.problem, attempt.working.model, outcome.stop
    if stop is None or attempt.restarts >= MOST_RESTARTS:
        return None
    again = attempt._replace(restarts=attempt.restarts + 1)
    evidence = stop.evidence if isinstance(stop, Refuted) else outcome.evidence
    is_stalled = isinstance(stop, Stalled) and outcome.answer is not None

    if isinstance(stop, HugeSideReached | Unbounded) and least_left_out(problem, model.problem) < math.inf:
        return again._replace(
            reason="begins anew with it", working=prepare(with_some_put_back(problem, model.problem))
        )
    if outcome.answer is not None and (
        isinstance(stop, Sharpened) or (is_stalled and sharpen_derivatives(problem))
    ):
        return again._replace(
            reason="goes on with extrapolated differences", start=Start(*outcome.answer[:3])
        )
    if (
        isinstance(stop, Refuted | Stalled)
        and evidence is not None
        and evidence.is_better_point
        and not ALGORITHMS[attempt.algorithm].part_of
    ):
        return again._replace(reason="goes on from the verifier's point", start=Start(evidence.x, evidence.y))
    if (
        isinstance(stop, LocallyInfeasible)
        and (x := less_violated_beside(state, model.point_out(stop.x))) is not None
    ):
        return again._replace(reason="goes on beside it, where the violation is less", start=Start(x))
    if isinstance(stop, Stalled | EvaluationFailed) and model.origin is None and attempt.review is not None:
        centre = (
            state.first_x
            if outcome.answer is None or isinstance(stop, EvaluationFailed)
            else outcome.answer.x
        )
        if (origin := far_origin(centre)) is not None:
            working = new_working(model.problem, state.options.presolve, state.clock, origin)
            review = Review(attempt.algorithm, problem, state.counts)
            return again._replace(
                reason="goes on, centred there", working=working, start=Start(centre), review=review
            )
    if is_stalled and attempt.review is not None and outcome.step is not None:
        stop = attempt.review.after_stall(outcome.step) or stop
    if isinstance(stop, Rescale):
        start = attempt.start if stop.x is None else Start(stop.x, outcome.answer and outcome.answer.y)
        working = Working(stop.model, Projector(stop.model.region, state.clock))
        return again._replace(reason="goes on with new scales", working=working, start=start)
    return None
