"""Random convex models that are built around a known solution."""

from typing import NamedTuple

import numpy as np

import solver

QUIRKS = (
    "plain",
    "degenerate",
    "dependent rows",
    "singular hessian",
    "linear",
    "fixed and free",
    "no rows",
    "badly scaled",
)


class Planted(NamedTuple):
    problem: solver.Problem
    optimum: float


def _sides(rng, value, active_share, weak_share, equal_share, free_share):
    """Sides around `value`, and multipliers that are complementary to them."""
    size = len(value)
    lower, upper = value - rng.uniform(0.1, 2, size), value + rng.uniform(0.1, 2, size)
    lower[rng.random(size) < free_share] = -np.inf
    upper[rng.random(size) < free_share] = np.inf
    side = rng.choice([-1, 1], size) * (rng.random(size) < active_share)
    equal = rng.random(size) < equal_share
    lower, upper = np.where((side < 0) | equal, value, lower), np.where((side > 0) | equal, value, upper)
    dual = -side * rng.uniform(0.1, 2, size) * (rng.random(size) >= weak_share)
    return lower, upper, np.where(equal, rng.normal(size=size), dual)


def planted(seed, quirk, largest=12):
    rng = np.random.default_rng([seed, QUIRKS.index(quirk)])
    n = int(rng.integers(1, largest + 1))
    m = 0 if quirk == "no rows" else int(rng.integers(1, 2 * n + 2 if quirk == "degenerate" else n + 2))
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < max(0.1, min(0.7, 5 / n))) * 1.0
    if quirk == "dependent rows":
        A = np.vstack([A, A[:2], -2 * A[-1:], A[:1] + A[-1:]])
    rank = {"linear": 0, "singular hessian": n // 3}.get(quirk, int(rng.integers(n // 2, n + 2)))
    root = rng.normal(size=(rank, n))
    Q = root.T @ root
    x = rng.integers(-8, 9, n) / 4  # so that Ax is exact
    active, weak = (0.8, 0.5) if quirk == "degenerate" else (0.4, 0.1)
    fixed, free = (0.3, 0.6) if quirk == "fixed and free" else (0.0, 0.3)
    lo, hi, z = _sides(rng, x, active, weak, fixed, free)
    bl, bu, y = _sides(rng, A @ x, active, weak, 0.4 if quirk == "dependent rows" else 0.2, 0.4)
    c = A.T @ y + z - Q @ x
    starts = [x + 10 * rng.normal(size=n), np.where(np.isfinite(lo), lo, 0), x, np.zeros(n)]
    problem = solver.Problem(solver.Quadratic(Q, c), A, bl, bu, lo, hi, x0=starts[seed % 4])
    optimum = problem.objective.value(x)
    return Planted(rescaled(problem, rng, 3) if quirk == "badly scaled" else problem, optimum)


def rescaled(problem, rng, digits):
    """The same model, permuted and in other units. Coefficients change by up to 2 · digits digits."""
    f, columns, rows = problem.objective, rng.permutation(problem.n), rng.permutation(problem.m)
    d, r = 10 ** rng.uniform(-digits, digits, problem.n), 10 ** rng.uniform(-digits, digits, problem.m)
    Q, A = f.Q.toarray()[columns][:, columns], problem.A.toarray()[rows][:, columns]
    return solver.Problem(
        solver.Quadratic(d[:, None] * Q * d, d * f.c[columns], f.constant),
        r[:, None] * A * d,
        r * problem.bl[rows],
        r * problem.bu[rows],
        problem.lo[columns] / d,
        problem.hi[columns] / d,
        x0=problem.x0[columns] / d,
    )
