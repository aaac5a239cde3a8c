"""The restoration phase: min ½‖violation‖² within the bounds and the linear rows, with f set aside."""

import math
from collections.abc import Generator

import numpy as np

from solver.arrays import Vector
from solver.constants import CONTRACTION, NEGLIGIBLE
from solver.ingredients.acceptance import Acceptance
from solver.ingredients.context import Context, Method, Step
from solver.ingredients.evaluator import Counts, Evaluator
from solver.methods.sleqp.functions import Functions, Iterate
from solver.methods.sleqp.working_set import WorkingSystem
from solver.model.problem import Problem
from solver.model.violation import SquaredViolation
from solver.presolve.working_model import Model
from solver.qp.projection.projector import Projector
from solver.result import Start
from solver.stops import LocallyInfeasible, Stalled

STATIONARITY = 1e-6  # the tolerance of a pass
MOST_SETBACKS = 3  # Newton's steps that may fail to contract v


def newton_onto_rows(functions: Functions, system: WorkingSystem, point: Iterate) -> list[Iterate]:
    """Full minimum-norm Newton steps onto the rows, in which v may rise. Empty unless they end feasible."""
    points, setbacks = [point], 0
    while point.infeasibility > functions.context.tol:
        held = (point.above < 0).view(np.int8) - (
            (point.below > 0) | (functions.equalities & (point.above >= 0))
        ).view(np.int8)
        system.move_to(point)
        d = system.minimum_norm(held, np.where(held < 0, point.below, np.where(held > 0, point.above, 0.0)))
        trial = functions.evaluate(functions.region.clip(point.x + point.scale * d))
        if trial is None or (reached := functions.linearize(trial)) is None:
            return []
        if (setbacks := setbacks + (reached.v > CONTRACTION * point.v)) > MOST_SETBACKS:
            return []
        points.append(point := reached)
    return points[1:]


def restore(functions: Functions, point: Iterate, method: Method) -> Generator[Step, None, Iterate]:
    """A feasible point, or LocallyInfeasible. Each pass rescales the violation by its starting value."""
    while point.infeasibility > functions.context.tol:
        x, left = yield from _pass(functions, point.x, method)
        trial = functions.evaluate(x)
        if trial is None or (reached := functions.linearize(trial)) is None:
            raise Stalled("restoration ended where f is not defined")
        point = reached
        if left > CONTRACTION and point.infeasibility > functions.context.tol:
            raise LocallyInfeasible(x)
    return point


def _pass(functions: Functions, x: Vector, method: Method) -> Generator[Step, None, tuple[Vector, float]]:
    region, n, tol, clock = functions.linear.region, functions.n, STATIONARITY, functions.context.clock
    violation = SquaredViolation(
        functions.rows, functions.region.lower[n:], functions.region.upper[n:], functions.weights[n:], x
    )
    problem = Problem(
        violation, region.A.to_scipy(), region.lower[n:], region.upper[n:], region.lower[:n], region.upper[:n]
    )
    model = Model(problem, presolve=False)
    # Declared convex to skip the saddle test, since the strategy searches near a locally infeasible point.
    acceptance = Acceptance(problem, problem, tol, clock, is_convex=lambda: True)
    evaluator, projector = Evaluator(problem, model, Counts()), Projector(model.region, clock)
    for step in method(
        Context(problem, model, projector, evaluator, acceptance, Start(x), False, tol, clock)
    ):
        x, left = model.point_out(step.x), model.value_out(step.f)
        if step.phase > 0:
            yield step._replace(kind="restore", x=x, f=math.nan, best=None)
        if left <= NEGLIGIBLE:
            break
    return x, left
