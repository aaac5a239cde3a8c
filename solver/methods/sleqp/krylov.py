"""Krylov methods on a null space, cut off at a trust region. Both make iterates of growing length."""

import math

import numpy as np

from solver.arrays import Vector
from solver.constants import FORCING, HALF_DIGITS, ROUNDING
from solver.linalg.sparse import Sparse
from solver.linalg.truncated_cg import MOST_STEPS, STEPS_PER_DIMENSION, Operator, reach_radius, truncated_cg


def steihaug(product: Operator, project: Operator, g: Vector, radius: float) -> Vector:
    """Approximately min gᵀp + ½ pᵀHp with p = Pp and ‖p‖ ≤ radius, by projected conjugate gradients."""
    projected = project(project(g))  # twice, since g lies mostly outside the null space
    size = math.sqrt(projected.dot(projected))
    tolerance = max(size * min(FORCING, math.sqrt(size)), ROUNDING * math.sqrt(g.dot(g)))
    p, direction, _ = truncated_cg(product, project, projected, tolerance, radius)
    return p if direction is None else p + reach_radius(p, direction, radius) * direction


def lsqr(R: Sparse, project: Operator, r: Vector, radius: float) -> Vector:
    """Approximately min ‖r + Rp‖ with p = Pp and ‖p‖ ≤ radius, by Paige and Saunders's LSQR on RP."""
    p = np.zeros(R.columns)
    u, beta = _normalized(-r)
    v, alpha = _normalized(project(project(R.tdot(u))))
    w, phi_bar, rho_bar, target = v, beta, alpha, HALF_DIGITS * alpha * beta
    for _ in range(min(STEPS_PER_DIMENSION * len(p), MOST_STEPS)):
        if not abs(phi_bar * rho_bar) > target:  # that is ‖PRᵀ(r + Rp)‖
            break
        u, beta = _normalized(R.dot(v) - alpha * u)
        v, alpha = _normalized(project(R.tdot(u) - beta * v))
        rho = math.hypot(rho_bar, beta)
        cosine, sine = rho_bar / rho, beta / rho
        move = cosine * phi_bar / rho * w
        if not (p + move).dot(p + move) < radius * radius:
            return p + reach_radius(p, move, radius) * move
        p, w = p + move, v - sine * alpha / rho * w
        phi_bar, rho_bar = sine * phi_bar, -cosine * alpha
    return p


def _normalized(v: Vector) -> tuple[Vector, float]:
    length = math.sqrt(v.dot(v))
    return v / (length or 1.0), length
