"""Random starts, as for Table 2 of Hager and Tarzanagh: uniform in a box. The method projects them."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Vector
from solver.model.problem import Problem
from solver.presolve.model import Model, sizes_of_data

WIDEST = 4.0  # times a variable's size, that the box reaches where it has no bound


def random_points(problem: Problem, model: Model, found: Vector, seed: int) -> Iterator[Vector]:
    """The box is that of the bounds. Where one is missing, it reaches past the start by a random multiple of
    the variable's size. The point `found` only tells the scale, so that the starts do not lean towards it.
    """
    lo, hi, x0 = problem.lo, problem.hi, np.clip(problem.x0, problem.lo, problem.hi)
    sizes = sizes_of_data(model.minimized, model.written, x0, problem.nonlinear).x
    moved = np.abs(found - x0) / sizes
    sizes = sizes * max(1.0, float(np.median(moved[moved > 0])) if moved.any() else 1.0)
    generator = np.random.default_rng(seed)
    while True:
        reach = sizes * WIDEST ** generator.random()
        low, high = np.where(np.isfinite(lo), lo, x0 - reach), np.where(np.isfinite(hi), hi, x0 + reach)
        yield low + (high - low) * generator.random(problem.n)
