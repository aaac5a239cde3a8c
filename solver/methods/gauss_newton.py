"""The method of Gauss and Newton with a trust region, for f = ‖r‖² + a constant over a polyhedron."""

import math

from solver.arrays import Vector
from solver.constants import ARMIJO, EPSILON, F_NOISE, STRIDE
from solver.ingredients.context import Context, Step, Steps
from solver.ingredients.levenberg_marquardt import Damped, LevenbergMarquardt
from solver.ingredients.search import Move, Point, Search
from solver.ingredients.sizes import sizes_at_start
from solver.ingredients.start import first_point
from solver.linalg.vectors import along, dot, minus, sizes_of
from solver.stops import Stalled

FIRST_RADIUS = 0.5  # over the variables' sizes, so that none changes its sign at once
POOR, GOOD = 0.25, 0.75  # ratios of the actual decrease to the predicted one
GROWTH = 2.0  # of the radius, over the length of a good step
LEAST_RADIUS = 1e-15


def gauss_newton(context: Context) -> Steps:
    search = Search(context, is_newton=True)
    yield search.begin(first_point(search))
    model, radius = Linearization(search), FIRST_RADIUS
    while True:
        step = model.steps.within(radius)
        predicted = 0.0 if step is None else model.decrease(step)
        if model.is_settled(step, predicted) and search.converged():
            return search.solution
        if step is None or not predicted > 0 or radius < LEAST_RADIUS:
            raise Stalled("no step lowers the sum of squares")
        point, ratio = model.trial(step, predicted)
        if ratio < POOR:
            radius = step.length / STRIDE
        elif ratio > GOOD:
            radius = max(radius, GROWTH * step.length)
        if point is not None:
            yield model.advance(step, point)


class Linearization:
    """r + Jd at the search's point."""

    def __init__(self, search: Search) -> None:
        residuals = search.context.model.objective.sum_of_squares()
        assert residuals is not None
        self.search, self.residuals, self.steps = search, residuals, LevenbergMarquardt(search)
        self._least_sizes = sizes_at_start(search.context, search.point.x)
        self._linearize()

    def _linearize(self) -> None:
        x = self.search.point.x
        self.r, self.J = self.residuals.value(x), self.residuals.jacobian(x)
        self.steps.linearize(self.J, sizes_of(x, self._least_sizes))

    def decrease(self, step: Damped) -> float:
        search = self.search
        d, g = minus(step.x, search.point.x), search.projected_gradient if step.stays else search.point.g
        return -(dot(g, d) + dot(Jd := self.J.dot(d), Jd))

    def is_settled(self, step: Damped | None, predicted: float) -> bool:
        """In a narrow valley the gradient is small long before x is accurate, so the step must be too."""
        search = self.search
        return step is None or step.length <= search.context.tol or predicted <= EPSILON * abs(search.point.f)

    def trial(self, step: Damped, predicted: float) -> tuple[Point | None, float]:
        """The point that the step or its correction reaches, if f falls enough, and the ratio."""
        search, (x, f, _, _) = self.search, self.search.point
        noise, best = F_NOISE * abs(f), self._placed(step.x)
        if best is not None and predicted > noise and f - best[0] < GOOD * predicted:
            bend = minus(minus(self.residuals.value(best[1]), self.r), self.J.dot(minus(best[1], x)))
            other = self._placed(self.steps.corrected(step, self.J, bend))
            best = other if other is not None and other[0] < best[0] else best
        # Near a solution, rounding hides the gain of an undamped step.
        if best is None or best[0] > f - ARMIJO * predicted + noise * (step.damping == 0):
            return None, -math.inf
        point = search.complete(best[1], best[0], search.region.locate(best[1])[0])
        return point, -math.inf if point is None else (f - point.f) / predicted if predicted > noise else 1.0

    def _placed(self, x: Vector | None) -> tuple[float, Vector] | None:
        if x is None or (placed := self.search.place(x)) is None:
            return None
        f = self.search.context.evaluator.value(placed[0])
        return (f, placed[0]) if math.isfinite(f) else None

    def advance(self, step: Damped, point: Point) -> Step:
        search, last, r, J = self.search, self.search.point, self.r, self.J
        report = search.advance(
            2 if step.stays else 1, Move(point, "trust" if step.damping else "gauss", 1.0)
        )
        self._linearize()
        d = minus(search.point.x, last.x)
        # dᵀ(Σ rᵢ∇²rᵢ)d, with the residuals that the linear model could not remove.
        left_out, slope = 2 * dot(along(r, Jd := J.dot(d), 1.0), minus(self.J.dot(d), Jd)), -dot(last.g, d)
        return report._replace(left_out=abs(left_out) / slope if slope > 0 else 0.0)
