"""Random quasi-definite systems, and dense NumPy as their reference."""

import numpy as np
import scipy.sparse as sp
from hypothesis import strategies as st

from solver.clock import Clock
from solver.linalg.ordering import minimum_degree
from solver.linalg.panel_ldl import PanelLDL
from solver.linalg.panel_pattern import PanelPattern
from solver.linalg.sparse import Sparse

RANDOM = st.integers(0, 10_000).map(np.random.default_rng)


def sparse(matrix):
    return Sparse.of(sp.csc_array(matrix))


def graph_of(matrix):
    matrix = sp.csc_array(matrix)
    return sparse(sp.triu(matrix, 1) + sp.tril(matrix, -1))


def scattered(rng, rows, columns, density):
    return rng.normal(size=(rows, columns)) * (rng.random((rows, columns)) < density)


def grid(side, dimensions):
    """The Laplacian of a grid."""
    path = laplacian = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    for _ in range(dimensions - 1):
        laplacian = sp.kronsum(laplacian, path)
    return sp.csc_array(laplacian)


def built_in(graph, order=None, clock=None):
    order = minimum_degree(graph, Clock())[0] if order is None else order
    return PanelLDL(graph, PanelPattern(graph, order, Clock()), clock or Clock())


class System:
    """K = [H, Aᵀ; A, −S] on a random subset of its nodes. The largest are wider than one supernode."""

    def __init__(self, rng, separable=False):
        self.rng = rng
        self.n, self.m = n, m = rng.integers([1, 0], rng.choice([4, 25, 130]))
        density = rng.choice([0.02, 0.1, 0.5])
        root, A = scattered(rng, n, n, 0 if separable else density / 2), scattered(rng, m, n, density)
        H, S = root @ root.T + np.diag(rng.uniform(0.1, 2, n)), np.diag(rng.uniform(0.1, 2, m))
        self.K = np.block([[H, A.T], [A, -S]])
        self.graph = graph_of(self.K)
        self.present = (rng.random(n + m) < rng.choice([0.5, 0.9, 1])).astype(np.int8)

    def factorize(self, factor, trust_signs=True):
        factor.factorize(self.K.diagonal().copy(), self.present, self.n, trust_signs)

    def assert_solved_by(self, factor, accuracy=1e-9):
        on, b = self.present != 0, self.rng.normal(size=len(self.K))
        expected, K = np.zeros(len(b)), self.K[np.ix_(on, on)]
        expected[on] = np.linalg.solve(K, b[on])
        x = factor.solve(b)
        assert not x[~on].any()
        assert np.abs(x - expected).max() <= accuracy * np.abs(expected).max()
        assert factor.negative == np.count_nonzero(np.linalg.eigvalsh(K) < 0)
