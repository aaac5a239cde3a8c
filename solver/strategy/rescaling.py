"""Rescaling during a solve, since the model's scales may show only as the iterates move."""

import math

import numpy as np

from solver.arrays import Vector
from solver.checks.norms import typical
from solver.constants import RUIZ_PASSES, START_SHARE
from solver.ingredients.context import Context, Step
from solver.ingredients.evaluator import Counts
from solver.linalg.sparse import Sparse
from solver.methods.catalogue import ALGORITHMS, Curvature
from solver.model.lagrangian import (
    LAST_PLACES,
    absolute_by_differences,
    absolute_by_products,
    has_hessian_matrix,
)
from solver.model.objective import QuadraticForm
from solver.model.problem import Problem
from solver.model.rows import Rows
from solver.presolve.working_model import Model
from solver.scaling.change import LENIENT, STRICT, Change, Slack, change_of_units
from solver.scaling.exponents import size_of_f, units_of_x
from solver.scaling.scales import Scales
from solver.stops import Stop

FIRST_REVIEW = 32  # iterations; the next is after twice as many, and so on
LONG = 64  # iterations, from which a solve counts as long and is reviewed more thoroughly
CONVERGING = 0.1  # a review is skipped if the error has fallen to this share since the last one
SURGE = 2.0**20  # a change of |f| by this factor since the last review calls for another
TELLS_NO_SIZE = 2.0**-30  # in working units: a smaller value is rounding, and gives no estimate of a scale
DIFFERENCE_STEP = 2.0**-18  # relative, for curvature from gradients where no row has to hold
MOST_CHANGES, MOST_STALLS = 20, 3  # rescalings in one solve, and stalls that may cause one


class Rescale(Stop):
    """Restart the method on this model: at the user's x, or if that is None, at the method's own start."""

    def __init__(self, model: Model, x: Vector | None) -> None:
        super().__init__("the scaling is far off")
        self.model, self.x = model, x


class Review:
    """It follows one method through its restarts, and raises Rescale when the scales are far off."""

    context: Context  # of the last step

    def __init__(self, method: str, problem: Problem, counts: Counts) -> None:
        algorithm, self.counts = ALGORITHMS[method], counts
        self.curvature, self.resumes = algorithm.needs, algorithm.resumes
        self.is_invariant = algorithm.is_invariant
        if method == "sleqp" and problem.objective.has_hessian_product:
            self.curvature = Curvature.PRODUCTS
        elif method == "barrier" and not has_hessian_matrix(problem):
            self.curvature = Curvature.NONE
        self._changes = self._stalls = self._refusals = 0
        self._due = counts.iterations + FIRST_REVIEW
        self._least_f, self._largest_f = 0.0, math.inf
        self._least_error = self._mark = math.inf

    def after(self, step: Step, context: Context) -> None:
        self.context, model, iterations = context, context.model, self.counts.iterations
        if self.is_invariant or not math.isfinite(step.f) or (step.phase > 0 and not self.resumes):
            return
        if step.phase == 0 and (self._changes > 0 or model.is_quadratic):  # a QP is already scaled
            return
        self._least_error = min(self._least_error, step.global_error / model.unit_of_f)
        self._mark = self._mark if iterations > FIRST_REVIEW // 2 else self._least_error
        refused = model.is_quadratic and context.acceptance.refusals > self._refusals
        steady = self._least_f <= abs(step.f) < self._largest_f
        if step.phase > 0 and iterations < self._due and steady and not refused:
            return
        if refused:
            self._refusals = 2 * context.acceptance.refusals + 1
        if iterations >= self._due:
            self._due *= 2
            converging, self._mark = self._least_error < CONVERGING * self._mark, self._least_error
            if converging and steady and not refused:
                return
        in_trouble = (refused and context.is_convex_qp) or iterations > 2 * LONG
        if rescale := self._rescale(step, STRICT if in_trouble else LENIENT):
            raise rescale

    def after_stall(self, step: Step) -> Rescale | None:
        self._stalls += 1
        may_help = not self.is_invariant and self._stalls <= MOST_STALLS and math.isfinite(step.f)
        return self._rescale(step, STRICT) if may_help else None

    def _rescale(self, step: Step, slack: Slack) -> Rescale | None:
        if (change := self._change(step, slack)) is None:
            return None
        # Errors in different units are not comparable, so the next review must not be skipped.
        self._changes, self._least_error, self._mark = self._changes + 1, math.inf, 0.0
        model = self.context.model
        return Rescale(
            model.rescaled(change), model.point_out(step.x) if step.phase > 0 or self.resumes else None
        )

    def _change(self, step: Step, slack: Slack) -> Change | None:
        if self._changes >= MOST_CHANGES or not len(step.x):
            return None
        if not self.resumes:  # such a method scales f and the rows itself
            slack = slack._replace(f=math.inf, rows=math.inf, wary=True)
        model, x, n = self.context.model, step.x, len(step.x)
        J, lower, upper = self._linearized(x)
        g, point, diagonal = model.objective.gradient(x), self._values(step), np.zeros(n)
        units = units_of_x(Scales(J, lower, upper, point, g, diagonal, step.f), slack)
        may_change = step.phase > 0 or units is not None or not g.any()
        if may_change or (self.curvature == Curvature.MATRIX and self.resumes):
            diagonal = self._curvatures(x, 1.0 if units is None else float(np.sort(units)[n // 2]))
        if may_change:
            units = units_of_x(Scales(J, lower, upper, point, g, diagonal, step.f), slack)
        rows = None
        if model.nonlinear is not None and self.resumes:  # a row's gradient may vanish by chance
            to_side = np.minimum(np.abs(J.dot(x) - lower[n:]), np.abs(J.dot(x) - upper[n:]))
            rows = np.maximum(J.absolute_dot(np.ones(n) if units is None else units), to_side)
        change = change_of_units(n, units, size_of_f(g, diagonal, units, step.f), rows, slack)
        if not model.is_quadratic:
            weight = 1.0 if change is None else change.f
            self._largest_f = SURGE * max(abs(step.f) * weight, 1.0)
            self._least_f = abs(step.f) * weight / SURGE if weight < 1 else 0.0  # f may be huge at the start
        return change

    def _linearized(self, x: Vector) -> tuple[Sparse, Vector, Vector]:
        """The rows' Jacobian, and the sides of the bounds and of the rows' linearizations."""
        region, nonlinear = self.context.model.region, self.context.model.nonlinear
        if nonlinear is None:
            return region.A, region.lower, region.upper
        rows = Rows(region.A, nonlinear)
        J = rows.jacobian(x)
        constants = np.concatenate((np.zeros(len(x)), rows.value(x) - J.dot(x)))
        return J, region.lower - constants, region.upper - constants

    def _values(self, step: Step) -> Vector:
        """The point from which sizes are estimated. A start that the method has moved is replaced by x0."""
        context, model = self.context, self.context.model
        start = model.region.clip(model.point_in(context.problem.x0))
        if step.phase == 0 and not self.resumes:
            return start
        point = np.where(np.abs(step.x) > TELLS_NO_SIZE, step.x, 0.0)
        return np.where(np.abs(point) < START_SHARE * np.abs(start), START_SHARE * start, point)

    def _curvatures(self, x: Vector, level: float) -> Vector:
        """An estimate of |diag H|. In a long solve, Ruiz's passes reduce the off-diagonal entries' share."""
        sizes = np.full(len(x), level)
        for _ in range(RUIZ_PASSES if self.counts.iterations >= LONG else 0):
            diagonal = self._curvatures_at(x, sizes)
            known = (diagonal > 0) & (diagonal < np.inf)
            sizes[known] = level * np.sqrt(typical(diagonal[known]) / diagonal[known])
        return self._curvatures_at(x, sizes)

    def _curvatures_at(self, x: Vector, sizes: Vector) -> Vector:
        """|H| · sizes over the sizes, from the derivatives that the method may use."""
        context, f, region = self.context, self.context.model.objective, self.context.model.region
        if isinstance(f, QuadraticForm):
            return f.H.diagonal()
        if self.curvature == Curvature.MATRIX:
            return context.evaluator.hessian(x).absolute_dot(sizes) / sizes
        if self.curvature == Curvature.PRODUCTS:
            return absolute_by_products(lambda v: context.evaluator.hessian_product(x, v), sizes) / sizes
        box = region.lower[: len(x)], region.upper[: len(x)]
        return (
            absolute_by_differences(
                context.evaluator.gradient, x, sizes, box, LAST_PLACES * 4 if region.m else DIFFERENCE_STEP
            )
            / sizes
        )
