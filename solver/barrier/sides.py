"""The inequalities that the barrier keeps x and the rows' slacks inside, and a point among them."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Vector

DAMPING = 1e-5  # κ_d of section 3.7, which holds back a variable that has one side only


class Iterate(NamedTuple):
    """A primal-dual point, or a step from one."""

    v: Vector  # x, and then a slack for each row
    t: Vector  # the distance to each side
    z: Vector  # and its multiplier
    y: Vector  # the rows' multipliers


class Sides:
    """Side s belongs to constraint `k[s]`, and its distance is sign[s] · (v[k[s]] − bound[s])."""

    def __init__(self, lower: Vector, upper: Vector, n: int) -> None:
        self.lower, self.upper, self.n = lower, upper, n
        roomy, has_lower, has_upper = lower < upper, lower > -np.inf, upper < np.inf
        below, above = np.flatnonzero(roomy & has_lower), np.flatnonzero(roomy & has_upper)
        self.k, self.bound = np.concatenate((below, above)), np.concatenate((lower[below], upper[above]))
        self.sign = np.repeat([1.0, -1.0], [len(below), len(above)])
        self.damping = DAMPING * (has_lower != has_upper)[self.k]
        self.present = np.concatenate((roomy[:n], (has_lower | has_upper)[n:]))  # in the Newton system
        self.moves = roomy & self.present

    def distances(self, v: Vector) -> Vector:
        return self.sign * (v[self.k] - self.bound)

    def total(self, of_sides: Vector) -> Vector:
        """The sum over each constraint's sides."""
        return np.bincount(self.k, of_sides, len(self.lower)).astype(float, copy=False)

    def barrier(self, t: Vector, mu: float) -> float:
        return mu * float(self.damping.dot(t) - np.log(t).sum())

    def barrier_gradient(self, t: Vector, mu: float) -> Vector:
        return self.total(mu * self.sign * (self.damping - 1 / t))

    def moved(self, at: Iterate, step: Iterate, length: float) -> tuple[Vector, Vector]:
        """v and t after a step. t is carried along, since near a large bound v has too few digits for it."""
        return np.minimum(np.maximum(at.v + length * step.v, self.lower), self.upper), at.t + length * step.t

    def pushed_inside(self, v: Vector, margin: float, unit: float = 1.0) -> Vector:
        """v, at least `margin` of each bound's size or of the range from the bounds (section 3.6)."""
        room = np.minimum(np.maximum(np.abs(self.bound), unit), (self.upper - self.lower)[self.k])
        inside = np.minimum(np.maximum(v, self.lower), self.upper)
        short = self.distances(inside) < margin * room
        inside[self.k[short]] = (self.bound + margin * self.sign * room)[short]
        return inside


def to_boundary(values: Vector, changes: Vector, share: float) -> float:
    """The longest step up to 1 that takes no more than this share of any value: rule (15)."""
    return share / max(-float((changes / values).min(initial=0.0)), share)
