"""The divergence test: when the iterates are worth a search for a ray, or for an f that falls without end."""

from collections.abc import Callable

from solver.arrays import INFINITE, Vector
from solver.certificates.divergence import follow_divergence
from solver.certificates.rays import find_ray
from solver.ingredients.context import Context, Step
from solver.model.problem import is_qp
from solver.stops import Unbounded

# f is looked at after FIRST_LOOK iterations, then LOOK_SPACING times as many, and so on.
FIRST_LOOK, LOOK_SPACING = 16, 4
GROWTH = 2.0  # of −f between two looks, which is taken for divergence
FURTHER = 1e3  # the growth of −f after which the test is made again
LONG_RUN = 1000  # iterations, beside which a search for a ray costs little


def divergence_test(context: Context) -> Callable[[Step], None]:
    return RayTest(context) if is_qp(context.problem) else ValueTest(context)


class RayTest:
    """A method may zigzag away and never step along a ray, so a steady fall of f prompts a search for one."""

    def __init__(self, context: Context) -> None:
        self.context, self._iterations, self._look_at = context, 0, FIRST_LOOK
        self._earlier: tuple[Vector, float] | None = None

    def __call__(self, step: Step) -> None:
        self._iterations += step.phase > 0
        if self._iterations != self._look_at:
            return
        model, earlier = self.context.model, self._earlier
        x, f = model.point_out(step.x), step.f / model.unit_of_f
        if earlier is not None and (f < -GROWTH * abs(earlier[1]) or self._look_at >= LONG_RUN):
            ray = find_ray(model.problem, x, x - earlier[0], self.context.clock)
            if ray is not None:
                raise Unbounded(step.x, ray=ray)
        self._look_at, self._earlier = LOOK_SPACING * self._look_at, (x, f)


class ValueTest:
    def __init__(self, context: Context) -> None:
        self.context, self._look_below = context, -INFINITE

    def __call__(self, step: Step) -> None:
        context = self.context
        if (f := step.f / context.model.unit_of_f) <= self._look_below:
            x = context.model.point_out(step.x)
            if follow_divergence(context.problem, x, context.tol, context.clock) is not None:
                raise Unbounded(step.x)
            self._look_below = FURTHER * f
