"""Small made-up models for the tests of Genlin and Betralin, and a way to take single steps on them."""

import numpy as np
import scipy.sparse as sp

from solver import Problem, Quadratic
from solver.ingredients.search import Search
from solver.ingredients.start import first_point
from solver.linalg.sparse import Sparse
from solver.model.objective import Objective
from solver.observer import Observer
from tests.solver.contexts import context_of


class Smooth(Objective):
    """An objective from three functions, which records where it is evaluated."""

    has_hessian_product = True

    def __init__(self, n, f, g, H, as_matrix=True):
        self.n, self.f, self.g, self.H, self.calls = n, f, g, H, []
        self.hessian_entries = n * n if as_matrix else None

    def value(self, x):
        self.calls.append(x.copy())
        return float(self.f(x))

    def gradient(self, x):
        return np.array(self.g(x), float)

    def hessian(self, x):
        assert self.hessian_entries is not None
        return Sparse.of(sp.csc_array(self.H(x)))

    def hessian_product(self, x, v):
        return self.H(x) @ v


class History(Observer):
    def __init__(self):
        self.steps = []

    def iterated(self, iteration):
        self.steps.append(iteration)

    @property
    def kinds(self):
        return [step.kind for step in self.steps[1:]]


def search_at_start(problem):
    search = Search(context_of(problem), 3)
    search.begin(first_point(search))
    return search


def entropy(n):
    return Smooth(n, lambda x: x @ np.log(x), lambda x: np.log(x) + 1, lambda x: np.diag(1 / x))


def planted_qp(seed, rank, n=12, m=30):
    """A convex QP, an LP at rank 0, and its optimal value. More rows than variables meet at its solution."""
    rng = np.random.default_rng(seed)
    x, A, B = rng.uniform(-1, 1, n), rng.normal(size=(m, n)), rng.normal(size=(rank, n))
    tight = np.arange(m) < n + 4
    y = rng.uniform(0.5, 2, m) * (np.arange(m) < n // 2)
    Q = B.T @ B
    c = A.T @ y - Q @ x
    bl = A @ x - np.where(tight, 0, rng.uniform(0.1, 3, m))
    problem = Problem(Quadratic(Q, c), A, bl, None, np.full(n, -5), np.full(n, 5), x0=rng.normal(size=n) * 3)
    return problem, x @ Q @ x / 2 + c @ x


def polygon(sides, objective, x0):
    """The regular polygon around the unit circle."""
    angles = 2 * np.pi * np.arange(sides) / sides
    return Problem(objective, np.c_[np.cos(angles), np.sin(angles)], None, np.ones(sides), x0=x0)
