"""Random small convex QPs of the kinds that trouble a dual active set method."""

import numpy as np

from solver import Problem, Quadratic

KINDS = ("plain", "degenerate", "ill-conditioned", "singular", "equations", "dependent", "cone", "integer")


def hessian(rng, n, kind):
    if kind == "integer":
        root = rng.integers(-1, 2, (rng.integers(1, n + 3), n)).astype(float)
    elif kind == "ill-conditioned":
        root = np.linalg.qr(rng.standard_normal((n, n)))[0] * np.logspace(0, -rng.uniform(2, 7), n)[:, None]
    elif kind == "singular":
        root = rng.standard_normal((rng.integers(1, n + 1), n)) * (rng.random(n) < 0.7)
    else:
        root = rng.standard_normal((n + 2, n))
    root[0, 0] += not root.any()
    return root.T @ root


def planted(rng, kind, most=20):
    """A model, and its least value."""
    n, m = rng.integers(1, most + 1), rng.integers(0, 2 * most)
    H = hessian(rng, n, kind)
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < rng.choice([0.15, 0.5, 1]))
    x, duals = rng.standard_normal(n) * (rng.random(n) < 0.7) * (kind != "cone"), rng.random(n + m)
    if kind == "integer":
        A, x, duals = A.round(), x.round(), (3 * duals).round()
    if kind == "dependent" and m > 1:
        A[m // 2 :] = rng.integers(-1, 2, (m - m // 2, m // 2)) @ A[: m // 2]
    crowded = kind in ("degenerate", "cone", "integer", "dependent")
    side = rng.choice([-1, 1], n + m) * (rng.random(n + m) < (0.7 if crowded else 0.7 * n / (n + m)))
    duals *= -side * (rng.random(n + m) < (0.5 if crowded else 1))
    values = np.concatenate((x, A @ x))
    lower, upper = values + [[-1], [1]] * np.where(
        rng.random((2, n + m)) < 0.5, rng.random((2, n + m)), np.inf
    )
    equal = (side != 0) & (rng.random(n + m) < (0.7 if kind in ("equations", "dependent") else 0.1))
    lower, upper = np.where((side < 0) | equal, values, lower), np.where((side > 0) | equal, values, upper)
    c = duals[:n] + A.T @ duals[n:] - H @ x
    return Problem(Quadratic(H, c), A, lower[n:], upper[n:], lower[:n], upper[:n]), x @ H @ x / 2 + c @ x


def in_other_units(rng, problem, decades):
    """The same model, and the factor by which f has changed."""
    x, rows, f = (10 ** rng.uniform(-decades, decades, size) for size in (problem.n, problem.m, None))
    objective = Quadratic(f * problem.objective.Q.toarray() / x / x[:, None], f * problem.objective.c / x)
    sides = problem.bl * rows, problem.bu * rows, problem.lo * x, problem.hi * x
    return Problem(objective, rows[:, None] * problem.A.toarray() / x, *sides), f


def with_conflict(rng, problem, margin):
    """Two more rows, and their sum with a side that they miss by the margin."""
    rows, sides = rng.standard_normal((2, problem.n)), 1 + rng.random(2)
    A = np.vstack((problem.A.toarray(), rows, rows.sum(0)))
    bl, bu = np.r_[problem.bl, sides, -np.inf], np.r_[problem.bu, np.inf, np.inf, sides.sum() - margin]
    return Problem(problem.objective, A, bl, bu, problem.lo, problem.hi)
