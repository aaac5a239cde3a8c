"""A direction in which a model's data move with t, and the rates of its functions and sides along it."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from solver.arrays import Vector, as_vector
from solver.linalg.sparse import Sparse
from solver.model.lagrangian import Lagrangian
from solver.model.matrices import as_shaped, symmetric_part
from solver.model.parameters import data_among, numbers_among
from solver.model.problem import Problem, has_kinks
from solver.model.rows import Rows
from solver.spelling import quote


class Direction:
    """The rates of the arrays, beside the `perturbed` model, whose variable number `place` is t."""

    def __init__(self, problem: Problem, arrays: Mapping[str, Any], values: Mapping[str, Any]) -> None:
        """The `arrays` and `values` are those of `Solver.update`, as rates."""
        n, m = problem.n, problem.m
        sizes = {"c": n, "lo": n, "hi": n, "bl": m, "bu": m}
        rates = {name: as_vector(name, arrays.get(name, 0.0), size) for name, size in sizes.items()}
        for name, (place, rate) in numbers_among(problem, values).items():
            if not np.isfinite(rate):
                raise ValueError(f"the direction of {quote(name)} must be finite")
            for array in place.arrays:
                rates[array][place.entry] += rate
        self.c, self.place, self.m = rates["c"], n, m
        self.lower, self.upper = (
            np.concatenate((rates[a], rates[b])) for a, b in (("lo", "bl"), ("hi", "bu"))
        )
        self.A = as_shaped("A", arrays["A"], m, n) if "A" in arrays else Sparse.zero(m, n)
        self.Q = symmetric_part(as_shaped("Q", arrays["Q"], n, n)) if "Q" in arrays else Sparse.zero(n, n)
        self.data, self.perturbed, self.t = data_among(problem, values), None, 0.0
        if self.data and problem.formulation is not None:
            self.perturbed, above, lower, upper = problem.formulation.perturbed(self.data, has_kinks(problem))
            self.lower, self.upper = self.lower + lower, self.upper + upper
            if self.perturbed is not None and has_kinks(self.perturbed) and not has_kinks(problem):
                self.t = above

    def lifted(self, n: int, m: int, perturbed: Problem | None) -> "Direction":
        """For the model with n variables and m rows in which the kinks are rewritten."""
        other, own = copy.copy(self), self.place
        other.perturbed, other.m = perturbed, m
        other.lower, other.upper = (
            np.concatenate((side[:own], np.zeros(n - own), side[own:], np.zeros(m - self.m)))
            for side in (self.lower, self.upper)
        )
        return other

    def of_values(self, x: Vector) -> tuple[float, Vector]:
        """∂f/∂t and ∂c/∂t."""
        own, rows = x[: self.place].copy(), np.zeros(self.m)
        f, rows[: self.A.rows] = self.Q.quadratic_form(own, self.c), self.A.dot(own)
        if (model := self.perturbed) is None:
            return f, rows
        point = self._extended(x)[0]
        J = Rows(model.matrix, model.nonlinear).jacobian(point)
        column = slice(*J.indptr[self.place : self.place + 2])
        rows[J.indices[column]] += J.data[column]
        return f + float(model.objective.gradient(point)[self.place]), rows

    def of_gradient(self, x: Vector, y: Vector) -> Vector:
        """∂∇L/∂t."""
        rates = np.zeros(len(x))
        rates[: self.place] = self.Q.tdot(x[: self.place].copy(), self.c) - self.A.tdot(
            y[: self.A.rows].copy()
        )
        if self.perturbed is None:
            return rates
        point, along = self._extended(x)
        return rates + np.delete(Lagrangian(self.perturbed, point, y).product(along), self.place)

    def _extended(self, x: Vector) -> tuple[Vector, Vector]:
        """(x, t), and the unit vector of t."""
        return np.insert(x, self.place, self.t), np.insert(np.zeros(len(x)), self.place, 1.0)
