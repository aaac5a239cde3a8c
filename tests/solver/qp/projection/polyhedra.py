"""Random polyhedra with the flaws of real ones, and the optimality conditions of a projection."""

import numpy as np
import scipy.sparse as sp
from hypothesis import strategies as st

from solver import Problem, Quadratic
from solver.checks.residuals import check
from solver.linalg.sparse import Sparse
from solver.model.polyhedron import Polyhedron

GENERATORS = st.integers(0, 10_000).map(np.random.default_rng)
FLAWS = st.sets(st.sampled_from(["dependent rows", "dense column", "free", "empty row", "empty column"]))


def polyhedron(rng, flaws=(), rows=None, degenerate=True):
    """One that is not empty. If it is `degenerate`, more sides than variables may meet in one point."""
    n = rng.integers(2, 40)
    m = rng.integers(3, 30) if rows is None else rows
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.3)
    if "dense column" in flaws:
        A[:, 0] = rng.normal(size=m)
    if "dependent rows" in flaws and m > 2:
        A = np.vstack([A, A[0], A[1] - 2 * A[2]])
    if "empty row" in flaws and m > 1:
        A[-1] = 0
    if "empty column" in flaws:
        A[:, -1] = 0
    x = rng.normal(size=n)
    values = np.r_[x, A @ x]
    gaps = rng.choice([0.0, 0.5, 2.0, np.inf], (2, len(values)))
    if not degenerate:
        gaps[:, gaps.any(axis=0) | (np.arange(len(values)) % 2 == 0)] += rng.uniform(0.1, 0.3)
    if "free" in flaws:
        gaps[:, :n] = np.inf
    return Polyhedron(Sparse.of(sp.csc_array(A)), values - gaps[0], values + gaps[1])


def assert_minimizes(region, H, c, x, y):
    """x and y solve min ½xᵀHx + cᵀx over the region, with x exactly within its bounds."""
    n, A = region.n, region.A.to_scipy()
    lo, bl, hi, bu = region.lower[:n], region.lower[n:], region.upper[:n], region.upper[n:]
    reduced = H @ x + c - A.T @ y
    z = np.where(x == np.where(reduced > 0, lo, hi), reduced, 0)
    # At a degenerate vertex the multipliers are not bounded, and large ones bring their own rounding.
    accuracy = 1e-9 + 1e-15 * abs(y).sum()
    assert ((lo <= x) & (x <= hi)).all()
    assert check(Problem(Quadratic(H, c), A, bl, bu, lo, hi), x, y, z).residuals.within(accuracy)


def assert_projects(region, point, x, y):
    assert_minimizes(region, np.eye(region.n), -point, x, y)
