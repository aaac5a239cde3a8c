"""Small models, and the papers' geometry in dense linear algebra that shares nothing with the solver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy.linalg import null_space
from scipy.optimize import nnls


class Rows(NamedTuple):
    """c(x) ≤ 0, or c(x) = 0."""

    c: Callable
    J: Callable
    hessians: Callable | None = None
    equal: bool = False


@dataclass
class Model:
    """min f(x) subject to Ax ≤ b, or Ax = b if `equal`, and to the nonlinear `rows`."""

    f: Callable
    g: Callable
    H: Callable
    x0: np.ndarray
    A: np.ndarray = ()
    b: np.ndarray = ()
    equal: bool = False
    rows: Rows | None = None
    residuals: Rows | None = None  # r, where f = ‖r‖²
    solution: np.ndarray | None = None

    def __post_init__(self):
        self.x0, self.b = np.array(self.x0, float), np.array(self.b, float)
        self.A = np.array(self.A, float).reshape(len(self.b), len(self.x0))

    def active(self, x):
        return set(np.flatnonzero(self.A @ x > self.b - 1e-11))

    def basis(self, x):
        """Z of NPASA's (2.5), whose orthonormal columns span the face of x."""
        return null_space(self.A[sorted(self.active(x))]) if self.active(x) else np.eye(len(x))

    def face_gradient(self, x):
        Z = self.basis(x)
        return Z @ (Z.T @ self.g(x))

    def reduced(self, x):
        """Z, and the gradient and the Hessian in that basis."""
        Z = self.basis(x)
        return Z, Z.T @ self.g(x), Z.T @ self.H(x) @ Z

    def project(self, z, kept=slice(None)):
        return z + shortest(self.A[kept], (self.b - self.A @ z)[kept])

    def project_on_face(self, x, z):
        """Onto the points of the polyhedron at which the constraints that are active at x stay so."""
        Z, free = self.basis(x), sorted(set(range(len(self.b))) - self.active(x))
        z = x + Z @ (Z.T @ (z - x))
        return z + Z @ shortest(self.A[free] @ Z, (self.b - self.A @ z)[free])

    def room(self, x, d):
        """The largest t for which x + td is feasible."""
        rates = self.A @ d
        rising = rates > 1e-9 * norm(d)
        return ((self.b - self.A @ x)[rising] / rates[rising]).min(initial=np.inf)

    def spectral(self, step):
        """Barzilai and Borwein's sᵀs / sᵀy along a step."""
        s, y = step.end - step.x, self.g(step.end) - self.g(step.x)
        return s @ s / (s @ y)


def shortest(A, b):
    """The shortest d with Ad ≤ b, by its dual, which is a nonnegative least-squares problem."""
    if (b >= 0).all():
        return np.zeros(A.shape[1])
    matrix, last = -np.vstack((A.T, b)), np.eye(A.shape[1] + 1)[-1]
    residual = matrix @ nnls(matrix, last)[0] - last
    return -residual[:-1] / residual[-1]


def close(u, v, tol=1e-6):
    return norm(u - v) <= tol * norm(v)


def parallel(u, v, tol=1e-6):
    return close(u / norm(u), v / norm(v), tol)


def planted(seed, n=10, m=16, binding=4, degenerate=0):
    """A strongly convex quartic with a known minimum, where `degenerate` active rows have no multiplier."""
    random = np.random.default_rng(seed)
    solution, A = random.uniform(-1, 1, n), random.normal(size=(m, n))
    A /= abs(A).max(axis=1, keepdims=True)
    b = A @ solution + random.uniform(0.2, 1, m) * (np.arange(m) >= binding + degenerate)
    root = random.normal(size=(n, n))
    Q, c = root.T @ root / n + np.eye(n) / 2, -random.uniform(0.5, 2, binding) @ A[:binding]

    def centred(function):
        return lambda x: function(x - solution)

    return Model(
        centred(lambda z: c @ z + z @ Q @ z / 2 + (z**3).sum() / 6 + (z**4).sum() / 12),
        centred(lambda z: c + Q @ z + z**2 / 2 + z**3 / 3),
        centred(lambda z: Q + np.diag(z + z**2)),
        solution + 2 * random.normal(size=n),
        A,
        b,
        solution=solution,
    )


PULL = 4.0


def chain(curvatures, drift=0.0, origin=0.0):
    """Links in [0, 1] that start at 0, each of which gets the slope −PULL once the one before it is at 1.

    So each gradient projection step takes one link to 1, and ends with E(x) ≈ PULL. A last variable is free
    and has the slope `drift`, which is e(x). `origin` shifts all the variables.
    """
    k = len(curvatures)
    Q = np.zeros((k + 1, k + 1))
    Q[:k, :k] = np.diag(curvatures) - (PULL + 1) * (np.eye(k, k=1) + np.eye(k, k=-1))
    c, links = np.array([-PULL, *np.ones(k - 1), drift]), np.eye(k, k + 1)
    return Model(
        lambda x: (c + Q @ (x - origin) / 2) @ (x - origin),
        lambda x: c + Q @ (x - origin),
        lambda x: Q,
        origin + np.eye(k + 1)[k],
        np.vstack((links, -links)),
        np.repeat([origin + 1, -origin], k),
    )


def separable(f, g, h, x0, **constraints):
    """f, g and h give each variable's term and its two derivatives."""
    return Model(lambda x: np.sum(f(x)), g, lambda x: np.diag(h(x)), x0, **constraints)


def on_a_plane(f, g, h, x0):
    """A separable f with one equation, which the start meets, and no other side to run into."""
    row = np.ones((1, len(x0)))
    return separable(f, g, h, x0, A=row, b=row @ x0, equal=True)


def hyperbolas(seed, n=4):
    """Σ √(1 + x²), on which a whole Newton step overshoots wherever |x| > 1."""
    x0 = np.random.default_rng(seed).uniform(-6, 6, n)
    return on_a_plane(
        lambda x: np.sqrt(1 + x**2), lambda x: x / np.sqrt(1 + x**2), lambda x: (1 + x**2) ** -1.5, x0
    )


def wells(seed, n=5):
    """Double wells of unlike depths, with a start near the ridges between them."""
    random = np.random.default_rng(seed)
    a = random.uniform(0.5, 3, n)
    return on_a_plane(
        lambda x: x**4 / 16 - a * x**2 / 2,
        lambda x: x**3 / 4 - a * x,
        lambda x: 3 * x**2 / 4 - a,
        random.uniform(-0.5, 0.5, n),
    )


def opening(steps):
    """The number of phase one steps with which a trace begins."""
    return next((k for k, step in enumerate(steps) if step.phase != 1), len(steps))
