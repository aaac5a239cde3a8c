"""Finding the linear entries of a constraint function, by probing it within the bounds."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from solver.arrays import Vector
from solver.clients.functions import Function
from solver.constants import EPSILON, SOLVE_ROUNDING
from solver.linalg.lanczos import generic_vector

NEARBY = 1e-3  # of the probes' reach: the distance at which an answer's neighbourhood is checked
ROUNDED = 4 * EPSILON  # of the terms: the error of one value


class Probes:
    """Points of the box around x, about as far from it as each variable is large."""

    def __init__(self, x: Vector, lo: Vector, hi: Vector, share: float = 1.0) -> None:
        reach = share * np.exp2(np.ceil(np.log2(np.maximum(np.abs(x), 1.0))))
        up, down = np.minimum(reach, (hi - x) / 2), np.minimum(reach, (x - lo) / 2)
        self.x, self.steps = x, np.where(up >= down, up, -down)
        generic = generic_vector(len(x))
        weights = (1 + np.abs(generic)) / (1 + np.abs(generic).max())
        # The second goes the other way where it can, and has both signs.
        self.ahead = x + weights * self.steps
        self.across = x + weights[::-1] * np.where((generic > 0) | (down == 0), up, -down)
        self.behind = x - weights * np.where(up >= down, down, -up)


class Affine(NamedTuple):
    """A function is Ax + b in the entries that are `linear`. A and b are zero in the others."""

    linear: NDArray[np.bool_]
    A: Vector | sp.csr_array
    b: Vector
    rounding: Vector  # the error of b that `fits` allows

    def fits(self, x: Vector, value: Vector) -> NDArray[np.bool_]:
        allowed = self.rounding + SOLVE_ROUNDING * (abs(self.A) @ np.abs(x) + np.abs(self.b))
        return self.linear & (np.abs(self.A @ x + self.b - value) <= allowed)

    def only(self, linear: NDArray[np.bool_]) -> "Affine | None":
        if not linear.any():
            return None
        if linear.all():
            return self
        A = sp.diags_array(1.0 * linear) @ self.A if sp.issparse(self.A) else self.A * linear[:, None]
        return Affine(linear, A, self.b * linear, self.rounding)

    def confirmed(self, function: Function, *points: Vector) -> "Affine | None":
        """Without the entries that are not linear at these points."""
        linear = self.linear
        for x in points:
            linear = linear & self.fits(x, function.probe(x))
        return self if (linear == self.linear).all() else self.only(linear)


def affine_part(function: Function, probes: Probes) -> Affine | None:
    x, value = probes.x, function.value(probes.x)
    A = _slopes(function, probes, value) if function.jac is False else function.jacobian(x)
    if A is None:
        return None
    A = sp.csr_array(A) if sp.issparse(A) else A
    terms = abs(A) @ np.abs(x) + np.abs(value)
    if not (finite := np.isfinite(terms)).all():
        if sp.issparse(A):
            return None
        A, value, terms = (np.nan_to_num(part, posinf=0.0, neginf=0.0) for part in (A, value, terms))
    affine = Affine(finite, A, _shortest(value - A @ x, ROUNDED * terms), 2 * ROUNDED * terms).only(finite)
    ahead = affine and affine.confirmed(function, probes.ahead)
    found = ahead and ahead.confirmed(function, probes.across, probes.behind)
    # An answer may be far smaller than the start, and must fit to its own rounding.
    return found and found._replace(rounding=np.zeros(len(value)))


def _slopes(function: Function, probes: Probes, value: Vector) -> Vector | None:
    """Differences over long steps, which are exact for a linear entry. None if no entry is straight."""
    x = probes.x
    ahead, between = function.probe(probes.ahead), function.probe((x + probes.ahead) / 2)
    bend, terms = np.abs(value - 2 * between + ahead), np.abs(value) + np.abs(ahead)
    if not (bend <= np.sqrt(EPSILON) * terms).any():
        return None
    steps, rises = (x + probes.steps) - x, np.zeros((len(x), len(value)))
    for j in np.flatnonzero(steps):
        moved = x.copy()
        moved[j] += steps[j]
        rises[j] = function.probe(moved) - value
    steps[steps == 0] = 1.0
    A = rises.T / steps
    terms = np.abs(A) @ np.abs(x) + np.abs(value)
    return _shortest(A, ROUNDED * (terms[:, None] + np.abs(rises.T)) / np.abs(steps))


def _shortest(values: Vector, errors: Vector) -> Vector:
    """The numbers as they were probably typed: each is a short decimal if one is within its error."""
    scale = 10.0 ** np.clip(-np.ceil(np.log10(errors)) - 2, -22, 22)  # such powers of ten are exact
    short = np.rint(values * scale) / scale
    return np.where(np.abs(short - values) <= errors, short, values)
