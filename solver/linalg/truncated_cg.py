"""Preconditioned conjugate gradients on a null space, cut off at nonpositive curvature or at a radius."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.arrays import Vector

STEPS_PER_DIMENSION, MOST_STEPS = 4, 2000

Operator = Callable[[Vector], Vector]


class Truncation(NamedTuple):
    """The last iterate and, if the iteration was cut off, the descent direction that it was about to take."""

    p: Vector
    direction: Vector | None = None  # conjugate to p
    curvature: float = math.nan  # of H along it


def truncated_cg(
    product: Operator,
    project: Operator,
    g: Vector,
    tolerance: float,
    radius: float,
    precondition: Operator | None = None,
) -> Truncation:
    """Minimize gᵀp + ½ pᵀHp over p = Pp with ‖p‖ < radius, until ‖P(g + Hp)‖ ≤ tolerance.

    g = Pg, and `precondition` maps the null space to itself.
    """
    p, residual, direction, last = np.zeros(len(g)), -g, np.zeros(len(g)), math.inf
    for _ in range(min(STEPS_PER_DIMENSION * len(g), MOST_STEPS)):
        if residual.dot(residual) <= tolerance * tolerance:
            break
        z = residual if precondition is None else precondition(residual)
        if not (squared := float(residual.dot(z))) > 0:
            break
        direction, last = z + squared / last * direction, squared
        image = product(direction)
        curvature = float(direction.dot(image))
        if not 0 < curvature < math.inf:
            return Truncation(p, direction, curvature)
        further = p + squared / curvature * direction
        if not further.dot(further) < radius * radius:
            return Truncation(p, direction, curvature)
        p, residual = further, project(residual - squared / curvature * image)
    return Truncation(p)


def reach_radius(p: Vector, direction: Vector, radius: float) -> float:
    """The τ ≥ 0 with ‖p + τ · direction‖ = radius, for ‖p‖ ≤ radius."""
    squared, along = direction.dot(direction), p.dot(direction)
    room = max(radius * radius - p.dot(p), 0.0)
    return float((math.sqrt(along * along + squared * room) - along) / squared)
