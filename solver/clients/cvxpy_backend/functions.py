"""CVXPY's expressions as pasa's functions, with the exact sparse derivatives of CVXPY's own engine."""

from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Zero
from cvxpy.reductions.solvers.nlp_solvers.nlp_solver import Oracles

from solver.arrays import Indices, Vector
from solver.clients.cvxpy_backend.expressions import degree, is_convex
from solver.linalg.sparse import Sparse
from solver.model.objective import Objective, Quadratic, VectorFunction

ONE = np.ones(1)


class Pattern:
    """Puts values that come in the order of (i, j) into matrices that share their indices."""

    def __init__(self, rows: int, columns: int, i: Any, j: Any) -> None:
        keys, self.slots = np.unique(j.astype(np.int64) * rows + i, return_inverse=True)
        indptr = np.searchsorted(keys, np.arange(columns + 1) * rows).astype(np.int32)
        self.matrix = Sparse(rows, columns, indptr, (keys % rows).astype(np.int32), np.zeros(len(keys)))

    def filled(self, values: Vector) -> Sparse:
        sums = np.bincount(self.slots, values, minlength=self.matrix.entries)
        return self.matrix.with_data(np.asarray(sums, dtype=float))


class Expressions(VectorFunction):
    """The entries of some expressions, each by columns. `places` has each variable's indices in x, by id."""

    is_expression = True

    def __init__(self, expressions: list[Any], places: dict[int, Indices]) -> None:
        self.expressions, self.size = expressions, sum(expression.size for expression in expressions)
        self.n = sum(map(len, places.values()))
        alone = cp.Problem(cp.Minimize(0), [Zero(expression) for expression in expressions])
        self.columns = np.concatenate([places[variable.id] for variable in alone.variables()])
        self.oracles = Oracles(alone, verbose=False)
        i, j = self.oracles.jacobianstructure()
        self.of_jacobian = Pattern(self.size, self.n, i, self.columns[j])
        i, j = (self.columns[indices] for indices in self.oracles.hessianstructure())
        self.mirrored = off = np.flatnonzero(i != j)
        self.of_hessian = Pattern(self.n, self.n, np.append(i, j[off]), np.append(j, i[off]))
        self.hessian_entries = self.of_hessian.matrix.entries
        self._x = np.full(len(self.columns), np.nan)  # equal to no point
        self._jacobian: Sparse | None = None
        self._hessian: tuple[Vector, Sparse] | None = None

    def value(self, x: Vector) -> Vector:
        """The engine takes derivatives at the point of its last value, whatever point it is passed."""
        if not np.array_equal(self._x, x[self.columns]):
            self._x, self._jacobian, self._hessian = x[self.columns], None, None
            self.oracles.objective(self._x)
            self._value = self.oracles.constraints(self._x)
        return np.array(self._value)

    def jacobian(self, x: Vector) -> Sparse:
        self.value(x)
        if self._jacobian is None:
            self._jacobian = self.of_jacobian.filled(self.oracles.jacobian(self._x))
        return self._jacobian

    def hessian(self, x: Vector, weights: Vector) -> Sparse:
        self.jacobian(x)  # the chain rule reads the Jacobians of the inner expressions
        if self._hessian is None or not np.array_equal(self._hessian[0], weights):
            lower = self.oracles.hessian(self._x, weights, 0.0)
            self._hessian = weights.copy(), self.of_hessian.filled(np.append(lower, lower[self.mirrored]))
        return self._hessian[1]

    def hessian_product(self, x: Vector, weights: Vector, v: Vector) -> Vector:
        return self.hessian(x, weights).tdot(v)

    def is_provably_convex(self, lo: Vector, hi: Vector, senses: Vector) -> bool:
        return bool((senses > 0).all()) and self._are_convex

    @cached_property
    def _are_convex(self) -> bool:
        return all(map(is_convex, self.expressions))


class Scalar(Objective):
    has_hessian_product = is_expression = True

    def __init__(self, entry: Expressions) -> None:
        self.entry, self.n, self.hessian_entries = entry, entry.n, entry.hessian_entries

    def value(self, x: Vector) -> float:
        return float(self.entry.value(x)[0])

    def gradient(self, x: Vector) -> Vector:
        return self.entry.jacobian(x).tdot(ONE)

    def hessian(self, x: Vector) -> Sparse:
        return self.entry.hessian(x, ONE)

    def hessian_product(self, x: Vector, v: Vector) -> Vector:
        return self.entry.hessian_product(x, ONE, v)

    def is_provably_convex(self, lo: Vector, hi: Vector, sense: float) -> bool:
        return self.entry.is_provably_convex(lo, hi, sense * ONE)


def objective(expression: Any, places: dict[int, Indices]) -> Objective:
    """A Quadratic where it is one."""
    origin = np.zeros(sum(map(len, places.values())))
    if expression.is_constant():
        return Quadratic(None, origin, np.asarray(expression.value).item())
    f = Scalar(Expressions([expression], places))
    return f if degree(expression) > 2 else Quadratic(f.hessian(origin), f.gradient(origin), f.value(origin))
