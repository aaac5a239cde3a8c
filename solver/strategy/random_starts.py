"""Random starts, as for Table 2 of Hager and Tarzanagh: uniform in a box. The method projects them."""

import numpy as np

from solver.arrays import Vector
from solver.model.problem import Problem
from solver.presolve.working_model import Model, sizes_of_data

WIDEST = 4.0  # times a variable's size, that the box reaches where it has no bound
REDRAWN = 0.2, 0.7  # the least and the largest share of the variables, in a start near another point


class RandomPoints:
    def __init__(self, problem: Problem, model: Model, found: Vector, seed: int) -> None:
        """The point `found` only tells the scale, so that the starts do not lean towards it."""
        self.lo, self.hi, self.x0 = problem.lo, problem.hi, np.clip(problem.x0, problem.lo, problem.hi)
        sizes = sizes_of_data(model.minimized, model.written, self.x0, problem.nonlinear).x
        moved = np.abs(found - self.x0) / sizes
        self.sizes = sizes * max(1.0, float(np.median(moved[moved > 0])) if moved.any() else 1.0)
        self.generator = np.random.default_rng(seed)

    def anywhere(self) -> Vector:
        """Where a bound is missing, the box reaches past the model's start by a multiple of the size."""
        reach = self.sizes * WIDEST ** self.generator.random()
        low = np.where(np.isfinite(self.lo), self.lo, self.x0 - reach)
        high = np.where(np.isfinite(self.hi), self.hi, self.x0 + reach)
        return low + (high - low) * self.generator.random(len(low))

    def near(self, x: Vector) -> Vector:
        """x with some of its variables drawn anew. Good minima tend to agree in most of theirs."""
        count = int(np.ceil(self.generator.uniform(*REDRAWN) * len(x)))
        return np.where(self.generator.permutation(len(x)) < count, self.anywhere(), x)
