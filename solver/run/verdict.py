"""From the way that a method ended to a status. Nothing is claimed that has not been verified."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.arrays import INFINITE, Vector
from solver.checks.certificates import FEASIBLE, crossed_bounds
from solver.checks.residuals import largest_entry
from solver.presolve.model import Model
from solver.proofs.conflict import Conflict, conflict_near, find_conflict
from solver.proofs.rays import find_ray
from solver.proofs.runaway import follow_runaway
from solver.run.books import Answer, Method, Refuted, Run
from solver.run.infeasibility import examine_rows, moved_to_hold, rows_hold, with_cancelling_rows_widened
from solver.run.ray_watch import has_rays, may_hide_ray, watched
from solver.run.result import Start, Status
from solver.stops import (
    EmptyPolyhedron,
    EvaluationFailed,
    LocallyInfeasible,
    OutOfIterations,
    Stalled,
    Unbounded,
)
from solver.verify.evidence import Evidence, Kind
from solver.verify.verifier import is_on_face
from solver.watch import OutOfTime

MOST_RESTARTS = 20


class Verdict(NamedTuple):
    status: Status
    message: str
    answer: Answer
    certificate: Vector | None = None
    conflict: tuple[str, ...] = ()


def reach_verdict(run: Run, method: Method, prepare: Callable[[Run], None]) -> Verdict:
    try:
        if crossed := crossed_bounds(run.problem):
            return Verdict(Status.INFEASIBLE, crossed, _best(run), conflict=(crossed,))
        prepare(run)
        if run.observer is not None:
            run.observer.started(method.name, run.model.region.n, run.model.region.m)
        hint = run.model.contradiction
        if hint is not None and (conflict := conflict_near(run.problem, hint, run.watch)) is not None:
            return _infeasible(_best(run), conflict)
        return _naming_kink(run, _attempt(run, method))
    except OutOfTime:
        return Verdict(
            Status.TIME_LIMIT, f"the time limit of {run.options.time_limit:g} s passed", _best(run)
        )
    except KeyboardInterrupt:
        return Verdict(Status.INTERRUPTED, "the solve was interrupted", _best(run))


def _attempt(run: Run, method: Method, may_retry: bool = True) -> Verdict:
    """Follow the method. If it ends with rows that do not hold to rounding, look for a conflict.

    A model that has none, and yet is not solved, is tried once more as a whole, with its rows eased.
    """
    problem, tol, hint = run.problem, run.options.tol, None
    try:
        verdict = _follow(run, method)
        if verdict.status != Status.STALLED:
            return verdict
    except EmptyPolyhedron as empty:
        message = "found neither a feasible point nor a proof that there is none"
        verdict = Verdict(Status.STALLED, message, run.unevaluated(run.model.point_out(empty.x)))
        hint = run.model.certificate_out(empty.y)
    answer, eased = verdict.answer, None
    if hint is not None or not rows_hold(run, answer):
        nearest, conflict = examine_rows(run, answer.x, hint, near=answer.check.residuals.primal <= tol)
        if conflict is not None:
            return _infeasible(nearest, conflict)
        if nearest.check.residuals.primal <= tol and (hint is not None or run.model.is_quadratic):
            eased = moved_to_hold(problem, nearest.check.row_activities)
    if hint is None and (unbounded := _explain_stall(run, answer)) is not None:
        return unbounded
    eased = with_cancelling_rows_widened(eased or problem, answer) or eased
    if not may_retry or (eased is None and not (run.model.is_quadratic and run.model.record is not None)):
        return verdict
    run.earlier, run.best = run.best_seen(), lambda: None
    run.prepare(Model(eased or problem, False, run.watch))
    run.projector.known_feasible = eased is not None
    return _attempt(run, method, may_retry=False)


def _follow(run: Run, method: Method) -> Verdict:
    """The method, begun anew at each better point with which the verifier refuses its last."""
    for _ in range(MOST_RESTARTS):
        try:
            verdict = _ending(run, method)
            evidence = run.evidence if verdict.status == Status.STALLED else None
            if evidence is None or np.array_equal(evidence.x, verdict.answer.x):
                return verdict
        except Refuted as refuted:
            evidence = refuted.evidence
        if evidence.certificate is not None:
            return _certified(run, evidence)
        run.remark(f"the verifier refuses the point: {evidence.kind.value}")
        run.resume(None)
        run.start, run.evidence, run.curvature_checked = Start(evidence.x, evidence.y), None, False
    return Verdict(Status.STALLED, "the verifier keeps finding better points", _best(run))


def _certified(run: Run, evidence: Evidence) -> Verdict:
    assert evidence.certificate is not None
    if evidence.kind == Kind.RAY:
        return _along_ray(_without_duals(run, evidence.x), evidence.certificate)
    return _infeasible(run.unevaluated(evidence.x), find_conflict(run.problem, evidence.certificate, run.watch))


def _ending(run: Run, method: Method) -> Verdict:
    try:
        run.follow(watched(run, method.steps(run)))
        return _settle(run, Status.STALLED, "the method ended short of the tolerance")
    except OutOfIterations:
        return _settle(run, Status.ITERATION_LIMIT, f"the iteration limit of {run.iterations} was reached")
    except Stalled as stall:
        advice = "try a larger tol, another method or another start"
        return _settle(run, Status.STALLED, f"{stall}; {advice}")
    except EvaluationFailed as failure:
        return Verdict(Status.EVALUATION_ERROR, str(failure), _best(run))
    except LocallyInfeasible as stop:
        message = "no nearby point violates the nonlinear rows less; another start may find a feasible one"
        return Verdict(Status.LOCALLY_INFEASIBLE, message, run.unevaluated(run.model.point_out(stop.x)))
    except Unbounded as fall:
        return _prove_unbounded(run, fall)


def _naming_kink(run: Run, verdict: Verdict) -> Verdict:
    if verdict.status not in (Status.STALLED, Status.ITERATION_LIMIT):
        return verdict
    from solver.autodiff.nearest_kink import kink_near

    if (kink := kink_near(run.problem, verdict.answer.x)) is None:
        return verdict
    cause = verdict.message.partition("; try ")[0]
    return verdict._replace(
        message=f"{cause}; the point is at the kink of {kink}, where f or a row is not smooth"
    )


def _infeasible(nearest: Answer, conflict: Conflict) -> Verdict:
    return Verdict(Status.INFEASIBLE, "the constraints cannot all hold", nearest, *conflict)


def _explain_stall(run: Run, answer: Answer) -> Verdict | None:
    """A stall at a feasible point may hide a model that is unbounded."""
    if not answer.check.residuals.primal <= run.options.tol:
        return None
    return _verified_ray(run, answer, None) or _verified_runaway(run, answer)


def _best(run: Run) -> Answer:
    problem = run.problem
    start = problem.x0 if run.start is None else run.start.x
    at_start = run.unevaluated(np.nan_to_num(np.clip(start, problem.lo, problem.hi), False, 0, 0, 0))
    if not hasattr(run, "model"):
        return at_start
    best = run.best_seen()
    if has_rays(problem) and at_start.check.residuals.primal <= FEASIBLE:  # interior iterations ignore it
        best = run.better(best, _without_duals(run, at_start.x))
    return best or at_start


def _without_duals(run: Run, x: Vector) -> Answer:
    return run.measured(x, np.zeros(run.problem.m), np.zeros(run.problem.n))


def _settle(run: Run, status: Status, message: str) -> Verdict:
    """`optimal` if the check has passed or now passes at the method's best iterate, else the given status."""
    answer = run.solution or run.best() or _best(run)
    if largest_entry(answer.x)[0] >= INFINITE:  # where f may look stationary as it falls for ever
        return Verdict(
            Status.STALLED, "the iterates run away beyond 1e20; the model may be unbounded", answer
        )
    if run.solution is None and not run.accepts(answer):
        return Verdict(status, message, _best(run))
    answer = run.solution or answer
    if may_hide_ray(run.problem, answer.check) and (unbounded := _verified_ray(run, answer, None)):
        return unbounded
    extreme = "maximum" if run.problem.maximize else "minimum"
    inexact = "" if is_on_face(run.problem, answer) else ", but not on an exact face"
    if run.is_convex:
        return Verdict(Status.OPTIMAL, f"a global {extreme} of a convex model{inexact}", answer)
    curvature = "was checked on its face" if run.curvature_checked else "was not checked"
    message = f"a stationary point{inexact}, which need not be the global {extreme}; the curvature {curvature}"
    return Verdict(Status.OPTIMAL, message, answer)


def _verified_ray(run: Run, answer: Answer, hint: Vector | None) -> Verdict | None:
    ray = find_ray(run.problem, answer.x, hint, run.watch) if has_rays(run.problem) else None
    return None if ray is None else _along_ray(answer, ray)


def _verified_runaway(run: Run, answer: Answer) -> Verdict | None:
    if has_rays(run.problem) or not math.isfinite(answer.check.objective):
        return None
    if (x := follow_runaway(run.problem, answer.x, run.options.tol, run.watch)) is None:
        return None
    message = "the objective is beyond 1e20 at a feasible point, and improves without end"
    return Verdict(Status.UNBOUNDED, message, _without_duals(run, x))


def _along_ray(answer: Answer, ray: Vector) -> Verdict:
    return Verdict(Status.UNBOUNDED, "the objective improves without end along a ray", answer, ray)


def _prove_unbounded(run: Run, fall: Unbounded) -> Verdict:
    model = run.model
    answer = run.answer(fall.x, np.zeros(model.region.m))
    if fall.ray is not None:
        return _along_ray(answer, fall.ray)
    if has_rays(run.problem):
        hint = None if fall.direction is None else model.point_out(fall.x + fall.direction) - answer.x
        if verdict := _verified_ray(run, answer, hint):
            return verdict
    elif verdict := _verified_runaway(run, answer):
        return verdict
    return _settle(run, Status.STALLED, "the iterates run away, but no ray proves the model unbounded")
