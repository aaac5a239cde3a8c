"""From the way that an attempt ended to a status. Nothing is claimed that has not been verified."""

import math
from typing import TYPE_CHECKING, NamedTuple

from solver.arrays import INFINITE, Vector
from solver.certificates.data_box import is_beyond_data
from solver.certificates.divergence import follow_divergence
from solver.certificates.iis import Conflict, conflict_near, find_conflict
from solver.certificates.rays import find_hidden_ray, find_ray
from solver.checks.farkas import shortfall
from solver.checks.residuals import Answer
from solver.ingredients.acceptance import Refuted, Solution
from solver.ingredients.context import unevaluated
from solver.lazy import load
from solver.linalg.vectors import max_norm
from solver.model.problem import Problem, is_qp
from solver.result import Status
from solver.stops import (
    EmptyPolyhedron,
    EvaluationFailed,
    LocallyInfeasible,
    OutOfIterations,
    Stalled,
    Unbounded,
)
from solver.strategy.attempt import Attempt, Outcome, Working
from solver.strategy.infeasibility import examine_rows, rows_hold
from solver.strategy.state import SolveState
from solver.verify.evidence import Kind
from solver.verify.verifier import optimal_message, refute

if TYPE_CHECKING:
    from solver.strategy.choices import Choice
    from solver.strategy.reformulation import Reformulation

THIN = 1e-6  # rows that miss by less than this share of their terms look feasible, so the message says so


class Verdict(NamedTuple):
    status: Status
    message: str
    answer: Answer
    certificate: Vector | None = None
    conflict: tuple[str, ...] = ()
    method: str = ""  # the last that ran, or else the one that was to run first
    lifted: "tuple[Reformulation, Verdict] | None" = None  # of the rewritten model, if one was solved


def after_presolve(state: SolveState, working: Working, first: "Choice") -> Verdict | None:
    """`infeasible`, if presolve has met a contradiction whose multipliers prove it."""
    model = working.model
    if state.observer is not None:
        state.observer.started(first.method, model.region.n, model.region.m)
    if model.contradiction is not None and (
        conflict := conflict_near(state.problem, model.contradiction, state.clock)
    ):
        return _infeasible(state, state.incumbent, conflict)
    if first.reason:
        state.remark(f"auto picks {first.method}: {first.reason}")
    return None


def final(state: SolveState, attempt: Attempt, outcome: Outcome) -> Verdict | None:
    """The verdict that ends the plan: a solution, a certificate or the iteration limit."""
    problem, model, stop, answer = state.problem, attempt.working.model, outcome.stop, outcome.answer
    if outcome.solution is not None:
        return _optimal(state, outcome.solution)
    if isinstance(stop, OutOfIterations):
        return Verdict(Status.ITERATION_LIMIT, str(stop), state.incumbent)
    if isinstance(stop, Refuted) and (certificate := stop.evidence.certificate) is not None:
        if stop.evidence.kind == Kind.RAY:
            return _along_ray(state, stop.evidence.x, certificate)
        return _infeasible(
            state, unevaluated(problem, stop.evidence.x), find_conflict(problem, certificate, state.clock)
        )
    if isinstance(stop, EmptyPolyhedron):
        return _conflict(state, unevaluated(problem, model.point_out(stop.x)), model.certificate_out(stop.y))
    if isinstance(stop, Unbounded):
        answer = unevaluated(problem, model.point_out(stop.x))
    elif not isinstance(stop, Stalled):
        return None
    answer = answer or state.incumbent
    is_far_out = is_qp(problem) and problem.m > 0 and is_beyond_data(problem, answer.x)
    if (is_far_out or not rows_hold(state, model, answer)) and (
        verdict := _conflict(state, answer, None, is_far_out)
    ):
        return verdict
    if isinstance(stop, Unbounded) and stop.ray is not None:
        return _along_ray(state, answer.x, stop.ray)
    if isinstance(stop, Unbounded) and stop.direction is not None:
        return _unbounded(state, answer, model.point_out(stop.x + stop.direction) - answer.x)
    return _unbounded(state, answer, None)


def failure(state: SolveState, attempt: Attempt, outcome: Outcome) -> Verdict:
    """The plan has run out."""
    stop, best = outcome.stop, state.incumbent
    is_feasible = best.check.residuals.primal <= state.options.tol and math.isfinite(best.check.objective)
    if is_feasible and state.problem.nonlinear is not None:
        # The residual is relative, so far from the origin it may hide a violation.
        evidence = refute(state.problem, best, state.options.tol, state.clock, convex=True)
        if evidence is not None and evidence.kind == Kind.LASTING_VIOLATION:
            message = f"{evidence.kind.value}; another start may find a feasible point"
            return Verdict(Status.LOCALLY_INFEASIBLE, message, unevaluated(state.problem, best.x))
    if (
        isinstance(stop, LocallyInfeasible | EvaluationFailed)
        and is_feasible
        and not _is_only(state, attempt)
    ):
        return Verdict(Status.STALLED, "no method gets further than this feasible point", best)
    if isinstance(stop, EvaluationFailed):
        return Verdict(Status.EVALUATION_ERROR, str(stop), best)
    if isinstance(stop, LocallyInfeasible):
        answer = unevaluated(state.problem, attempt.working.model.point_out(stop.x))
        return Verdict(Status.LOCALLY_INFEASIBLE, f"{stop}; another start may find a feasible one", answer)
    if isinstance(stop, EmptyPolyhedron):
        answer = unevaluated(state.problem, attempt.working.model.point_out(stop.x))
        return Verdict(
            Status.STALLED, "found neither a feasible point nor a proof that there is none", answer
        )
    if max_norm(best.x) >= INFINITE:
        return Verdict(Status.STALLED, "the iterates run away beyond 1e20; the model may be unbounded", best)
    if isinstance(stop, Unbounded):
        return Verdict(Status.STALLED, "the iterates run away, but no ray proves the model unbounded", best)
    return Verdict(Status.STALLED, f"{stop}; try a larger tol, another method or another start", best)


def stopped(state: SolveState, stop: BaseException) -> tuple[Status, str]:
    """The status and the message for OutOfTime or KeyboardInterrupt."""
    if isinstance(stop, KeyboardInterrupt):
        return Status.INTERRUPTED, "the solve was interrupted"
    return Status.TIME_LIMIT, f"the time limit of {state.options.time_limit:g} s passed"


def _is_only(state: SolveState, attempt: Attempt) -> bool:
    return all(record.algorithm == attempt.algorithm for record in state.records)


def _optimal(state: SolveState, solution: Solution) -> Verdict:
    message = optimal_message(state.problem, solution.answer, state.is_convex, solution.curvature_checked)
    return Verdict(Status.OPTIMAL, message, solution.answer)


def _conflict(
    state: SolveState, answer: Answer, hint: Vector | None, is_far_out: bool = False
) -> Verdict | None:
    nearest, conflict = examine_rows(
        state, answer.x, hint, near=not is_far_out and answer.check.residuals.primal <= state.options.tol
    )
    return None if conflict is None else _infeasible(state, nearest, conflict)


def _infeasible(state: SolveState, nearest: Answer, conflict: Conflict) -> Verdict:
    message, (amount, share) = (
        "the constraints cannot all hold",
        shortfall(state.problem, conflict.certificate),
    )
    if share < THIN:
        message += f"; they miss by only {amount:.3g}, which is {share:.1e} of their terms"
    return Verdict(Status.INFEASIBLE, message, nearest, *conflict)


def _unbounded(state: SolveState, answer: Answer, hint: Vector | None) -> Verdict | None:
    """A stall at a feasible point may hide a model that is unbounded, too."""
    problem, is_feasible = state.problem, answer.check.residuals.primal <= state.options.tol
    if is_qp(problem):
        if is_feasible and (ray := find_ray(problem, answer.x, hint, state.clock)) is not None:
            return _along_ray(state, answer.x, ray)
        hidden = find_hidden_ray(problem, state.clock) if state.is_convex else None
        return None if hidden is None else _along_ray(state, *hidden)
    if not is_feasible or (x := follow_divergence(problem, answer.x, state.options.tol, state.clock)) is None:
        return None
    message = "the objective is beyond 1e20 at a feasible point, and improves without end"
    return Verdict(Status.UNBOUNDED, message, state.without_duals(x))


def _along_ray(state: SolveState, x: Vector, ray: Vector) -> Verdict:
    return Verdict(Status.UNBOUNDED, Kind.RAY.value, state.without_duals(x), ray)


def naming_kink(problem: Problem, verdict: Verdict) -> Verdict:
    """Add to the message of a stall the kink that may have caused it."""
    if (
        not problem.objective.is_expression
        and verdict.status == Status.STALLED
        and "; try " in verdict.message
    ):
        cause, _, advice = verdict.message.partition("; try ")
        doubt = "" if "kink" in cause else "; the point may be at a kink, or a gradient may be wrong"
        return verdict._replace(message=f"{cause}{doubt}; try {advice}")
    if (kink := load("solver.autodiff.nearest_kink").kink_near(problem, verdict.answer.x)) is None:
        return verdict
    cause = verdict.message.partition("; try ")[0]
    return verdict._replace(
        message=f"{cause}; the point is at the kink of {kink}, where f or a row is not smooth"
    )
