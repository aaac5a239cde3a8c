"""LPs whose solutions, or duals, are not unique."""

import numpy as np
import scipy.sparse as sp

import solver


def transport(cost, supply, demand):
    rows, columns = cost.shape
    A = sp.vstack(
        (sp.kron(sp.eye(rows), np.ones((1, columns))), sp.kron(np.ones((1, rows)), sp.eye(columns)))
    )
    sides = np.r_[supply, demand]
    return solver.Problem(solver.Quadratic(None, cost.ravel()), A, sides, sides, lo=0)


def degenerate_lp(seed):
    """Small whole numbers, with rows of each kind through one point."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(3, 25), rng.integers(2, 20)
    A = rng.integers(-2, 3, (m, n)) * (rng.random((m, n)) < 0.4)
    through = A @ rng.integers(0, 3, n)
    bl, bu = through - rng.choice([0, 1, np.inf], m), through + rng.choice([0, 1, np.inf], m)
    cost = rng.integers(-2, 3, n) * (rng.random(n) < 0.4)
    return solver.Problem(solver.Quadratic(None, cost), A, bl, bu, 0, 3, maximize=seed % 2 == 1)
