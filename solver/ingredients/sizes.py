"""What a start says of the variables' sizes. A first step is measured by them, and so has no units."""

import numpy as np

from solver.arrays import Vector
from solver.constants import TINY
from solver.ingredients.context import Context


def sizes_at_start(context: Context, x: Vector) -> Vector:
    """|x|, or the model's x0 if that is larger. A variable that x0 leaves at 0 or on a bound has 1, at least,
    or the width of its bounds if that is less.
    """
    region, n = context.model.region, len(x)
    lo, hi, x0 = region.lower[:n], region.upper[:n], context.model.point_in(context.problem.x0)
    default = np.where(lo < hi, np.minimum(hi - lo, 1.0), 1.0)
    return np.maximum(np.abs(x), np.where((x0 != 0) & (lo < x0) & (x0 < hi), np.abs(x0), default))


def first_curvatures(g: Vector, sizes: Vector) -> Vector:
    """The diagonal Hessian whose Newton step moves no variable by more than its size."""
    steepest = float(np.abs(g * sizes).max(initial=0.0))
    return (steepest if steepest > TINY else 1.0) / sizes**2
