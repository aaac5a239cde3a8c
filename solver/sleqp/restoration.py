"""The restoration phase: min ½‖violation‖² within the bounds and the linear rows, with f set aside."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from solver.arrays import Vector
from solver.model.objective import Objective
from solver.model.problem import Problem
from solver.presolve.model import Model
from solver.run.books import Refuted, Run, Step, Steps
from solver.run.options import Options
from solver.run.result import Start
from solver.sleqp.functions import Functions, Iterate
from solver.sleqp.working_set import WorkingSystem
from solver.stops import LocallyInfeasible, Stalled

ENOUGH = 1e-12  # a pass ends once this share of its squared violation is left
STATIONARY = 0.5  # and one that converges with more than this share left has found a stationary point
CONTRACTION, MOST_SETBACKS = 0.6, 3  # Newton's steps that may leave more than this share of v


class SquaredViolation(Objective):
    """½‖w · violation‖², scaled to be 1 at x."""

    def __init__(self, functions: Functions, x: Vector) -> None:
        self.n, self._rows = functions.n, functions.rows
        self.has_hessian_product = self._rows.has_hessian_product
        self._sides = functions.region.lower[self.n :], functions.region.upper[self.n :]
        self._weights = functions.weights[self.n :] ** 2
        self._weights /= self.value(x)

    def _excess(self, x: Vector) -> Vector:
        values = self._rows.value(x)
        return values - np.clip(values, *self._sides)

    def value(self, x: Vector) -> float:
        return float(self._weights.dot(self._excess(x) ** 2)) / 2

    def gradient(self, x: Vector) -> Vector:
        return self._rows.jacobian(x).tdot(self._weights * self._excess(x))

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        excess, J = self._excess(x), self._rows.jacobian(x)
        binding = (excess != 0) | (self._sides[0] == self._sides[1])
        bend = self._rows.hessian_product(x, (self._weights * excess)[self._rows.curved], v)
        return J.tdot(self._weights * binding * J.dot(v)) + bend


def newton_onto_rows(functions: Functions, system: WorkingSystem, point: Iterate) -> list[Iterate]:
    """Whole shortest steps onto the rows, which may raise v on the way. Empty unless they end feasible."""
    points, setbacks = [point], 0
    while point.infeasibility > functions.run.options.tol:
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


def restore(functions: Functions, point: Iterate, method: Steps) -> Generator[Step, None, Iterate]:
    """A feasible point, or LocallyInfeasible. Each pass measures stationarity against its own violation."""
    while point.infeasibility > functions.run.options.tol:
        x, left = yield from _pass(functions, point.x, method)
        trial = functions.evaluate(x)
        if trial is None or (reached := functions.linearize(trial)) is None:
            raise Stalled("restoration ended where f is not defined")
        point = reached
        if left > STATIONARY and point.infeasibility > functions.run.options.tol:
            raise LocallyInfeasible(x)
    return point


def _past_saddles(run: Run, method: Steps) -> Iterator[Step]:
    while True:
        try:
            yield from method(run)
            return
        except Refuted as refuted:
            if refuted.evidence.certificate is not None:
                raise Stalled("the linear rows conflict") from None
            run.start = Start(refuted.evidence.x)


def _pass(functions: Functions, x: Vector, method: Steps) -> Generator[Step, None, tuple[Vector, float]]:
    violation, region, n = SquaredViolation(functions, x), functions.linear.region, functions.n
    sides = region.lower[n:], region.upper[n:], region.lower[:n], region.upper[:n]
    run = Run(Problem(violation, region.A.to_scipy(), *sides), Options(), Start(x), None, functions.run.watch)
    run.prepare(Model(run.problem, presolve=False))
    for step in _past_saddles(run, method):
        x, left = run.model.point_out(step.x), run.model.value_out(step.f)
        if step.phase > 0:
            yield step._replace(kind="restore", x=x, f=math.nan)
        if left <= ENOUGH:
            break
    return x, left
