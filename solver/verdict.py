"""From the way that a method ended to a status. Nothing is claimed that has not been verified."""

import copy
from typing import NamedTuple

import numpy as np

from solver.arrays import INFINITE, Vector
from solver.certificates import crossed_bounds
from solver.objective import QuadraticForm
from solver.presolve.model import Model
from solver.problem import Problem
from solver.proofs import find_farkas, find_ray
from solver.result import Status
from solver.run import Answer, Method, Run
from solver.stops import EmptyPolyhedron, EvaluationFailed, OutOfIterations, Stalled, Unbounded
from solver.watch import OutOfTime


class Verdict(NamedTuple):
    status: Status
    message: str
    answer: Answer
    certificate: Vector | None = None
    conflict: tuple[str, ...] = ()


def reach_verdict(run: Run, method: Method, name: str) -> Verdict:
    try:
        if crossed := crossed_bounds(run.problem):
            return Verdict(Status.INFEASIBLE, crossed, _best(run), conflict=(crossed,))
        # A start's duals belong to the rows as written, and its face spares the work that presolve would.
        run.model = Model(run.problem, run.options.presolve and run.start is None)
        if run.observer is not None:
            run.observer.started(name, run.model.region.n, run.model.region.m)
        return _attempt(run, method)
    except OutOfTime:
        return Verdict(Status.TIME_LIMIT, f"the time limit of {run.options.time_limit:g} s passed", _best(run))
    except KeyboardInterrupt:
        return Verdict(Status.INTERRUPTED, "the solve was interrupted", _best(run))


def _attempt(run: Run, method: Method, may_relax: bool = True) -> Verdict:
    try:
        run.follow(method)
        return _settle(run, Status.STALLED, "the method ended short of the tolerance")
    except OutOfIterations:
        return _settle(run, Status.ITERATION_LIMIT, f"the limit of {run.iterations} iterations was reached")
    except Stalled as stall:
        return _settle(run, Status.STALLED, f"{stall}; try a larger tol, another method, or rescaling the model")
    except EvaluationFailed as failure:
        return Verdict(Status.EVALUATION_ERROR, str(failure), _best(run))
    except Unbounded as fall:
        return _prove_unbounded(run, fall)
    except EmptyPolyhedron:
        x, multipliers = find_farkas(run.problem, run.watch)
    nearest = run.unevaluated(x)
    if multipliers is not None:
        return Verdict(Status.INFEASIBLE, "the constraints cannot all hold", nearest, multipliers)
    if not (may_relax and nearest.check.residuals.primal <= run.options.tol):
        return Verdict(Status.STALLED, "found neither a feasible point nor a proof that there is none", nearest)
    run.model = Model(_widened(run.problem, nearest.check.row_activities), presolve=False)
    return _attempt(run, method, may_relax=False)


def _widened(problem: Problem, activities: Vector) -> Problem:
    """Rows that conflict by no more than rounding are moved until they hold. The check is on the original."""
    widened = copy.copy(problem)
    linear = np.ones(problem.m, bool)
    if problem.nonlinear is not None:
        linear[problem.nonlinear.rows] = False
    excess = np.where(linear, activities - np.clip(activities, problem.bl, problem.bu), 0.0)
    widened.bl, widened.bu = problem.bl + excess, problem.bu + excess
    return widened


def _best(run: Run) -> Answer:
    problem = run.problem
    start = problem.x0 if run.start is None else run.start.x
    return run.best() or run.unevaluated(np.nan_to_num(np.clip(start, problem.lo, problem.hi), False, 0, 0, 0))


def _settle(run: Run, status: Status, message: str) -> Verdict:
    """`optimal` if the check has passed or now passes at the best point, else the given status."""
    answer = run.solution or _best(run)
    if not run.accepts(answer):
        return Verdict(status, message, answer)
    extreme = "maximum" if run.problem.maximize else "minimum"
    if run.convex:
        return Verdict(Status.OPTIMAL, f"a global {extreme} of a convex model", answer)
    curvature = "was checked on its face" if run.curvature_checked else "was not checked"
    message = f"a stationary point, which need not be the global {extreme}; the curvature {curvature}"
    return Verdict(Status.OPTIMAL, message, answer)


def _prove_unbounded(run: Run, fall: Unbounded) -> Verdict:
    model, problem = run.model, run.problem
    answer = run.answer(fall.x, np.zeros(model.region.m))
    if isinstance(problem.objective, QuadraticForm) and problem.nonlinear is None:
        hint = None if fall.direction is None else model.point_out(fall.x + fall.direction) - answer.x
        ray = find_ray(problem, answer.x, hint, run.watch)
        if ray is not None:
            return Verdict(Status.UNBOUNDED, "the objective improves without end along a ray", answer, ray)
    elif model.sense * answer.check.objective <= -INFINITE and answer.check.residuals.primal <= run.options.tol:
        return Verdict(Status.UNBOUNDED, "the objective is beyond 1e20 at a feasible point", answer)
    return _settle(run, Status.STALLED, "the iterates run away, but no ray proves the model unbounded")
