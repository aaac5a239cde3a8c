"""Keeping a solve in the model's own units, which may show only as the iterates move."""

import math
from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from solver.arrays import Vector
from solver.checks.residuals import typical
from solver.linalg.sparse import Sparse
from solver.model.lagrangian import LAST_PLACES, absolute_by_differences, absolute_by_products
from solver.model.objective import QuadraticForm
from solver.model.rows import Rows
from solver.model.sizes import Sizes
from solver.presolve.exponents import size_of_f, units_of_x
from solver.presolve.units import LENIENT, STRICT, Change, Slack, change_of_units
from solver.run.books import Run, Step, Steps
from solver.stops import Stalled

FIRST_REVIEW = 32  # iterations; the next is after twice as many, and so on
LONG, RUIZ_PASSES = 64, 3  # iterations, from which more trouble is taken
CONVERGING = 0.1  # the share of the error that is left since the last, below which it is not worth its cost
SURGE = 2.0**20  # a change of |f| by this factor since the last review calls for another
SPECK = 2.0**-30  # of the working unit: a value below it is rounding, and says nothing of a size
START_SHARE = 1e-3  # a variable that goes to 0 keeps this share of its start as its size
MOST_CHANGES, MOST_STALLS = 30, 3


class Curvature(IntEnum):
    """What a method may ask of the second derivatives."""

    NONE = 0
    PRODUCTS = 1
    MATRIX = 2


def in_own_units(run: Run, method: Steps, curvature: Curvature, resumes: bool) -> Iterator[Step]:
    """The method's steps. Whenever the units turn out to be far off, it begins anew in better ones."""
    review = Review(run, curvature, resumes)
    while True:
        change, step = None, None
        try:
            for step in method(run):
                if step.phase > 0 or review.changes == 0:
                    yield step
                if (change := review.after(step)) is not None:
                    break
        except Stalled:
            best = run.best()
            if step is None or best is None or run.accepts(best):
                raise
            if (change := review.after_stall(step)) is None:
                raise
        if change is None or step is None:
            return
        run.resume(step.x if step.phase > 0 or resumes else None, run.model.rescaled(change))
        review.note_change()


class Review:
    def __init__(self, run: Run, curvature: Curvature, resumes: bool) -> None:
        self.run, self.curvature, self.resumes = run, curvature, resumes
        self.changes = self._stalls = 0
        self._due, self._rejections = run.iterations + FIRST_REVIEW, run.rejections
        self._least_f, self._largest_f = 0.0, math.inf
        self._least_error = self._mark = math.inf

    def after(self, step: Step) -> Change | None:
        run = self.run
        if run.solution is not None or not math.isfinite(step.f):
            return None
        if step.phase == 0 and (self.changes > 0 or run.model.is_quadratic):  # whose data have told its sizes
            return None
        if step.phase > 0 and not self.resumes:
            return None
        self._least_error = min(self._least_error, step.global_error / run.model.unit_of_f)
        self._mark = self._mark if run.iterations > FIRST_REVIEW // 2 else self._least_error
        doubted = run.model.is_quadratic and run.rejections > self._rejections
        steady = self._least_f <= abs(step.f) < self._largest_f
        if step.phase > 0 and run.iterations < self._due and steady and not doubted:
            return None
        if doubted:
            self._rejections = 2 * run.rejections + 1
        if run.iterations >= self._due:
            self._due *= 2
            converging, self._mark = self._least_error < CONVERGING * self._mark, self._least_error
            if converging and steady and not doubted:
                return None
        return self._change(
            step, STRICT if (doubted and run.convex) or run.iterations > 2 * LONG else LENIENT
        )

    def note_change(self) -> None:
        """Errors in other units do not compare, so the next review takes place."""
        self.changes, self._least_error, self._mark = self.changes + 1, math.inf, 0.0

    def after_stall(self, step: Step) -> Change | None:
        self._stalls += 1
        return self._change(step, STRICT) if self._stalls <= MOST_STALLS and math.isfinite(step.f) else None

    def _change(self, step: Step, slack: Slack) -> Change | None:
        if self.changes >= MOST_CHANGES or not len(step.x):
            return None
        if not self.resumes:  # it weights f and the rows itself
            slack = slack._replace(f=math.inf, rows=math.inf, wary=True)
        model, x, n = self.run.model, step.x, len(step.x)
        J, lower, upper = self._linearized(x)
        g, point, bend = model.objective.gradient(x), self._values(step), np.zeros(n)
        units = units_of_x(Sizes(J, lower, upper, point, g, bend, step.f), slack)
        in_doubt = step.phase > 0 or units is not None or not g.any()
        if in_doubt or (self.curvature == Curvature.MATRIX and self.resumes):
            bend = self._bends(x, 1.0 if units is None else float(np.sort(units)[n // 2]))
        if in_doubt:
            units = units_of_x(Sizes(J, lower, upper, point, g, bend, step.f), slack)
        rows = None
        if model.nonlinear is not None and self.resumes:  # one may be flat by chance, so its side counts too
            to_side = np.minimum(np.abs(J.dot(x) - lower[n:]), np.abs(J.dot(x) - upper[n:]))
            rows = np.maximum(J.absolute_dot(np.ones(n) if units is None else units), to_side)
        change = change_of_units(n, units, size_of_f(g, bend, units, step.f), rows, slack)
        if not model.is_quadratic:
            weight = 1.0 if change is None else change.f
            self._largest_f = SURGE * max(abs(step.f) * weight, 1.0)
            self._least_f = abs(step.f) * weight / SURGE if weight < 1 else 0.0  # f may be huge at the start
        return change

    def _linearized(self, x: Vector) -> tuple[Sparse, Vector, Vector]:
        """The rows' Jacobian, and the sides of the bounds and of the rows' linearizations."""
        region, nonlinear = self.run.model.region, self.run.model.nonlinear
        if nonlinear is None:
            return region.A, region.lower, region.upper
        rows = Rows(region.A, nonlinear)
        J = rows.jacobian(x)
        constants = np.concatenate((np.zeros(len(x)), rows.value(x) - J.dot(x)))
        return J, region.lower - constants, region.upper - constants

    def _values(self, step: Step) -> Vector:
        """What the variables' values say of their sizes. A method's start may be its own doing."""
        run, model = self.run, self.run.model
        start = model.region.clip(model.point_in(run.problem.x0))
        if step.phase == 0 and not self.resumes:
            return start
        point = np.where(np.abs(step.x) > SPECK, step.x, 0.0)
        return np.where(np.abs(point) < START_SHARE * np.abs(start), START_SHARE * start, point)

    def _bends(self, x: Vector, level: float) -> Vector:
        """The curvature along each variable. In a long solve, Ruiz's passes tell it from its neighbours'."""
        sizes = np.full(len(x), level)
        for _ in range(RUIZ_PASSES if self.run.iterations >= LONG else 0):
            bend = self._bend(x, sizes)
            known = (bend > 0) & (bend < np.inf)
            sizes[known] = level * np.sqrt(typical(bend[known]) / bend[known])
        return self._bend(x, sizes)

    def _bend(self, x: Vector, sizes: Vector) -> Vector:
        """|H| · sizes over the sizes, from the derivatives that the method may use."""
        run, f, region = self.run, self.run.model.objective, self.run.model.region
        if isinstance(f, QuadraticForm):
            return f.H.diagonal()
        if self.curvature == Curvature.MATRIX:
            return run.hessian(x).absolute_dot(sizes) / sizes
        if self.curvature == Curvature.PRODUCTS:
            return absolute_by_products(lambda v: run.hessian_product(x, v), sizes) / sizes
        box = region.lower[: len(x)], region.upper[: len(x)]
        return absolute_by_differences(run.gradient, x, sizes, box, LAST_PLACES * 4 if region.m else 2.0**-18) / sizes
