"""Seeded models with a known solution, and changes that keep it. The data are integers: shifts are exact."""

from typing import NamedTuple

import numpy as np

from solver import Problem, Quadratic


class Planted(NamedTuple):
    H: np.ndarray
    c: np.ndarray
    A: np.ndarray
    lower: np.ndarray  # of (x, Ax)
    upper: np.ndarray
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    constant: float = 0.0

    def problem(self):
        n, f = len(self.x), Quadratic(self.H, self.c, self.constant)
        return Problem(f, self.A, self.lower[n:], self.upper[n:], self.lower[:n], self.upper[:n])


def planted_qp(rng, linear=False):
    """Its solution is unique: H is definite, or an LP has n active bounds with multipliers."""
    n, m = rng.integers(2, 9), rng.integers(1, 5)
    B, A = rng.integers(-3, 4, (n, n)), rng.integers(-4, 5, (m, n)).astype(float)
    H = np.zeros((n, n)) if linear else B.T @ B + np.eye(n)
    x, side = rng.integers(-9, 10, n).astype(float), rng.integers(-1, 2, n + m)
    side[:n] = rng.choice([-1, 1], n) if linear else side[:n]
    duals, values = -side * rng.integers(1, 6, n + m).astype(float), np.r_[x, A @ x]
    lower, upper = (
        values - (side != -1) * rng.integers(1, 9, n + m),
        values + (side != 1) * rng.integers(1, 9, n + m),
    )
    return Planted(H, A.T @ duals[n:] + duals[:n] - H @ x, A, lower, upper, x, duals[n:], duals[:n])


def as_written(model, rng):
    return model


def shifted(model, rng):
    origin = rng.integers(1_600_000_000, 1_800_000_000, len(model.x)).astype(float)
    move = np.r_[origin, model.A @ origin]
    return model._replace(
        c=model.c - model.H @ origin, lower=model.lower + move, upper=model.upper + move, x=model.x + origin
    )


def with_constant(model, rng):
    return model._replace(constant=1e15)


def with_heavy_term(model, rng):
    """1e12 · t, for a new variable t ≥ 1."""
    n = len(model.x)
    return model._replace(
        H=np.pad(model.H, (0, 1)),
        c=np.r_[model.c, 1e12],
        A=np.pad(model.A, ((0, 0), (0, 1))),
        lower=np.insert(model.lower, n, 1.0),
        upper=np.insert(model.upper, n, np.inf),
        x=np.r_[model.x, 1.0],
        z=np.r_[model.z, 1e12],
    )


def with_huge_sides(model, rng):
    """Each side that does not bind becomes one that stands for none."""
    duals, huge = np.r_[model.z, model.y], 10.0 ** rng.integers(9, 20)
    return model._replace(
        lower=np.where(duals > 0, model.lower, -huge), upper=np.where(duals < 0, model.upper, huge)
    )


def in_other_units(model, rng):
    d, e = 2.0 ** rng.integers(-13, 14, len(model.x)), 2.0 ** rng.integers(-13, 14, len(model.y))
    both = np.r_[d, e]
    H, A = model.H / d / d[:, None], e[:, None] * model.A / d
    return Planted(
        H, model.c / d, A, both * model.lower, both * model.upper, d * model.x, model.y / e, model.z / d
    )


CHANGES = [as_written, shifted, with_constant, with_heavy_term, with_huge_sides, in_other_units]
