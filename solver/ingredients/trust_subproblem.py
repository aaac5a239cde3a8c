"""The trust-region subproblem on a face, by the method of Moré and Sorensen on the sparse factorization."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Sides, Vector
from solver.constants import MOST_TRIALS
from solver.ingredients.hessian import FaceHessian
from solver.linalg.truncated_cg import reach_radius

SLACK = 0.1  # the share by which a step may miss the radius
# Where Newton's method gives no shift within the bracket, these shares of the way up are tried:
AFTER_FAILURE, AFTER_SOLVE = 1e-3, 0.1


class TrustStep(NamedTuple):
    d: Vector
    shift: float
    kind: str


def solve_subproblem(hessian: FaceHessian, face: Sides, g: Vector, radius: float, guess: float) -> TrustStep:
    """min gᵀd + ½ dᵀHd over the d on the face with ‖d‖ ≤ radius, for a nonzero g on the face.

    It seeks the shift ≥ 0 for which H + shift · I is positive semidefinite and d = −(H + shift · I)⁻¹g is as
    long as the radius, starting from `guess`. In the hard case there is none, as g has no part along the
    leftmost eigenvector, and that vector makes up the length.
    """
    steepest = math.sqrt(g.dot(g)) / radius
    low, high = 0.0, (1 + SLACK) * (steepest + hessian.matrix().absolute_dot(np.ones(len(g))).max())
    inside, shift = TrustStep(-g / steepest, high, "gradient"), guess if guess < high else 0.0
    indefinite = needs_shift = False
    for _ in range(MOST_TRIALS):
        hessian.search.context.clock.tick()
        if (d := _shifted_step(hessian, face, g, shift, radius)) is None:
            low, indefinite, needs_shift = shift, True, True
            shift = max(math.sqrt(low * high), low + AFTER_FAILURE * (high - low))
            continue
        length = math.sqrt(d.dot(d))
        if abs(length - radius) <= SLACK * radius or (shift == 0 and length < radius):
            return TrustStep(d, shift, "trust" if shift else "newton")
        if length > radius:
            low, needs_shift = shift, True
        else:
            high, inside = shift, TrustStep(d, shift, "trust")
            if indefinite:
                sigma, u = hessian.leftmost(face)
                if (completed := _hard_case(inside, g, radius, sigma, u)) is not None:
                    return completed
                low = max(low, -sigma)
        # Newton's method on 1/‖d‖ = 1/radius, which is nearly linear in the shift.
        shift = max(0.0, shift + (length / radius - 1) * d.dot(d) / d.dot(hessian.solve(d)))
        if not low < shift < high and (needs_shift or shift > 0):
            shift = low + AFTER_SOLVE * (high - low)
    return inside


def _shifted_step(hessian: FaceHessian, face: Sides, g: Vector, shift: float, radius: float) -> Vector | None:
    """−(H + shift · I)⁻¹g, or None unless that matrix is positive definite on the face.

    The factor's regularization can hide a small eigenvalue from its pivots, so a step that might be taken is
    tested against gᵀd = −dᵀ(H + shift · I)d.
    """
    if not hessian.factorize(face, shift):
        return None
    d = hessian.solve(-g)
    descent, squared = -g.dot(d), d.dot(d)
    curvature = d.dot(hessian.matrix().tdot(d)) + shift * squared
    too_long = squared > ((1 + SLACK) * radius) * ((1 + SLACK) * radius)
    return d if descent > 0 and (too_long or abs(curvature - descent) <= descent / 2) else None


def _hard_case(inside: TrustStep, g: Vector, radius: float, sigma: float, u: Vector) -> TrustStep | None:
    """The short step, taken on to the radius along the eigenvector u, if that is near the minimum."""
    d, shift, _ = inside
    u = u if u.dot(d) >= 0 else -u
    tau = reach_radius(d, u, radius)
    if tau * tau * (sigma + shift) <= SLACK * (2 - SLACK) * (shift * radius * radius - g.dot(d)):
        return TrustStep(d + tau * u, shift, "hard case")
    return None
