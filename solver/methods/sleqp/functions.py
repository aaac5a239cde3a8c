"""Where SLEQP evaluates f and the rows: only at points that keep the bounds and the linear rows."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector
from solver.ingredients.context import Context
from solver.ingredients.linear_part import LinearPart
from solver.linalg.sparse import Sparse
from solver.methods.sleqp.constraints import distances_to_sides, normalize_rows
from solver.methods.sleqp.shape import Shape
from solver.model.rows import Rows


class Trial(NamedTuple):
    """A point with its values."""

    x: Vector
    f: float
    v: float  # the weighted ℓ₁ violation of the nonlinear rows
    below: Vector  # for each constraint, the change that takes it to its lower side
    above: Vector  # the change that takes each constraint to its upper side


class Iterate(NamedTuple):
    """A point with its values and derivatives. A step d leads from it to x + scale · d."""

    x: Vector
    f: float
    v: float
    below: Vector
    above: Vector
    gradient: Vector  # with respect to x
    jacobian: Sparse
    scale: Vector
    g: Vector  # with respect to d
    J: Sparse
    lengths: Vector  # of J's rows
    normals: Sparse  # J with its rows divided by their lengths
    terms: Vector  # the size of each row's terms, by which the primal residual divides its violation
    infeasibility: float  # the primal residual


class Functions:
    def __init__(self, context: Context) -> None:
        self.context, self.region = context, context.model.region
        self.n, self.m = self.region.n, self.region.m
        self.rows = Rows(self.region.A, context.model.nonlinear)
        self.equalities = self.region.lower == self.region.upper
        self.hard = np.ones(self.region.size, bool)  # the constraints that hold at every evaluation
        self.hard[self.n + self.rows.curved] = False
        self.weights = np.zeros(self.region.size)  # of the constraints in v
        self.linear = LinearPart(context, self.rows)

    def first_point(self) -> Iterate:
        """The start, projected. A row that is steep there gets less weight, which cancels its units."""
        x, f, g, _ = self.linear.first_point()
        J, curved = self.rows.jacobian(x), self.rows.curved
        self._shape = Shape(self.context, self.rows, x, g, J)
        lengths, _ = normalize_rows(self._shape.apply(g, J)[2])
        self.weights[self.n + curved] = 1 / np.maximum(lengths[curved], 1.0)
        return self._iterate(self._trial(x, f), g, J)

    def evaluate(self, x: Vector) -> Trial | None:
        """The values at the nearest point of the polyhedron, or None unless they are finite."""
        if (placed := self.linear.place(x)) is None:
            return None
        trial = self._trial(placed[0], self.context.evaluator.value(placed[0]))
        return trial if math.isfinite(trial.f + trial.v) else None

    def linearize(self, trial: Trial) -> Iterate | None:
        """The derivatives, or None unless they are finite."""
        g, J = self.context.evaluator.gradient(trial.x), self.rows.jacobian(trial.x)
        return self._iterate(trial, g, J) if math.isfinite(g.dot(g) + J.data.dot(J.data)) else None

    def _trial(self, x: Vector, f: float) -> Trial:
        region, activities = self.region, self.rows.value(x)
        return Trial(x, f, *distances_to_sides(x, activities, region.lower, region.upper, self.weights))

    def _iterate(self, trial: Trial, gradient: Vector, jacobian: Sparse) -> Iterate:
        n, (x, f, v, below, above) = self.n, trial
        scale, g, J = self._shape.apply(gradient, jacobian)
        if J is not jacobian:
            below, above = (np.concatenate((side[:n] / scale, side[n:])) for side in (below, above))
        lengths, normals = normalize_rows(J)
        terms = np.maximum(jacobian.absolute_dot(x), np.minimum(self.region.unit[n:], 1.0))
        primal = float((np.maximum(below[n:], -above[n:]) / terms).max(initial=0.0))
        return Iterate(
            x, f, v, below, above, gradient, jacobian, scale, g, J, lengths, normals, terms, primal
        )
