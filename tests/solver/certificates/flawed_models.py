"""Random models that are built around a known certificate, ray or solution."""

import numpy as np

from solver import Problem, Quadratic

INF = np.inf


def sparse_integers(rng, shape, density=0.4):
    return rng.integers(-4, 5, shape) * (rng.random(shape) < density).astype(float)


def sides_around(rng, values):
    """Sides of every kind that the values satisfy, many of them exactly."""
    gaps = rng.choice([0.0, 1.0, 3.0, INF], (2, len(values)))
    return values - gaps[0], values + gaps[1]


class Draft:
    """A feasible model in small integers, which the methods then alter exactly."""

    def __init__(self, seed, quadratic=False, largest=15):
        self.rng = rng = np.random.default_rng(seed)
        self.n, self.m = n, m = rng.integers(2, largest, 2)
        self.A, self.x = sparse_integers(rng, (m, n)), sparse_integers(rng, n, 0.8)
        self.lo, self.hi = sides_around(rng, self.x)
        self.bl, self.bu = sides_around(rng, self.A @ self.x)
        self.c, self.root = sparse_integers(rng, n, 0.8), sparse_integers(rng, (n // 2 * quadratic, n))
        self.bend = np.zeros((n, n))

    def add_row(self, row, lower, upper):
        self.A, self.bl, self.bu = np.vstack([self.A, row]), np.r_[self.bl, lower], np.r_[self.bu, upper]
        self.m += 1

    def contradicted(self):
        """Add a row that denies a combination of the sides."""
        lower, upper = np.r_[self.lo, self.bl], np.r_[self.hi, self.bu]
        y = sparse_integers(self.rng, len(lower))
        y[~np.isfinite(sides := np.where(y > 0, lower, upper))] = 0
        self.add_row(y[: self.n] + y[self.n :] @ self.A, -INF, y[y != 0] @ sides[y != 0] - 1)
        return self

    def with_ray(self, concave=False):
        """Open the sides that block a direction, and let f fall along it."""
        d = sparse_integers(self.rng, self.n)
        d[0] = 1
        for lower, upper, motion in ((self.lo, self.hi, d), (self.bl, self.bu, self.A @ d)):
            lower[motion < 0], upper[motion > 0] = -INF, INF
        self.root[:, 0] -= self.root @ d
        self.c[0] -= self.c @ d + 1
        self.bend -= concave * np.outer(d, d)
        return self

    def bounded(self):
        """Choose the cost that makes x optimal, and return the optimum."""
        values = np.r_[self.x, self.A @ self.x]
        signs = (values == np.r_[self.lo, self.bl]) * 1.0 - (values == np.r_[self.hi, self.bu])
        duals = signs * self.rng.integers(0, 3, len(signs))
        self.c = duals[: self.n] + duals[self.n :] @ self.A - self.root.T @ self.root @ self.x
        return self.c @ self.x + np.sum((self.root @ self.x) ** 2) / 2

    def problem(self, decades=0, maximize=False):
        """The model with each row and variable in a unit of its own, within 10 ** ±decades."""
        rows, columns = (10 ** self.rng.uniform(-decades, decades, size) for size in (self.m, self.n))
        sense = -1 if maximize else 1
        H = (self.root.T @ self.root + self.bend) * np.outer(columns, columns)
        return Problem(
            Quadratic(sense * H, sense * self.c * columns),
            self.A * np.outer(rows, columns),
            self.bl * rows,
            self.bu * rows,
            self.lo / columns,
            self.hi / columns,
            maximize=maximize,
        )


class SparseDraft(Draft):
    """Two or three entries a line, and some lines that are sums or multiples of others: food for presolve."""

    def __init__(self, seed, quadratic=False):
        super().__init__(seed, quadratic, largest=30)
        rng, n, m = self.rng, self.n, self.m
        self.A = sparse_integers(rng, (m, n), rng.uniform(2, 4) / max(m, n))
        for lines in (self.A, self.A.T):
            for target, *sources in rng.integers(len(lines), size=(rng.integers(4), 3)):
                lines[target] = rng.integers(-1, 3, 2) @ lines[sources]
        self.bl, self.bu = sides_around(rng, self.A @ self.x)
        equations = rng.random(m) < rng.random()
        self.bl[equations] = self.bu[equations] = (self.A @ self.x)[equations]
        self.root[:, rng.random(n) < 0.7] = 0
